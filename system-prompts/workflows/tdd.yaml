description: A failing test, the code that passes it, a clean-up, and again
needsPrompt: true
defaults:
  checks: auto
maxCycles: 12
steps:
  - id: red
    promptFile: red.md
    maxIterations: 3
    publishes: [test.written, test.needless]
    on: { test.needless: review }
  - id: green
    promptFile: green.md
    verify: true
    holdTests: true
    publishes: [test.passing, test.wrong]
    on: { test.wrong: red }
  - id: refactor
    model: fast
    promptFile: refactor.md
    verify: true
    holdTests: true
    maxIterations: 3
  - id: review
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: review.md
    publishes: [review.approved, review.rejected]
    on: { review.approved: $end, review.rejected: red }
