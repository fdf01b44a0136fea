description: Measure, change one thing, and keep it only if the figure improved
vars:
  measure: { description: a command whose last printed number is the figure }
  better: { description: lower or higher, default: lower }
  tries: { description: How many ideas to try, default: 10 }
defaults:
  prompt: Improve the measured figure.
  # Going back after a failed idea is this workflow's purpose, so tries is the limit.
  maxUnchanged: 0
maxCycles: 0
steps:
  - id: measure
    run: "{{measure}}"
    keep: "{{better}}"
  - id: propose
    model: deep
    readOnly: true
    maxIterations: 3
    maxActivations: "{{tries}}"
    promptFile: propose.md
    publishes: [idea.ready, ideas.spent]
    on: { ideas.spent: $end, exhausted: $end }
  - id: change
    promptFile: change.md
    verify: true
    maxIterations: 5
    on: { done: measure }
