description: A navigator directs, a driver types, and an observer comments, in small moves
needsPrompt: true
startEvent: mob.start
maxCycles: 20
steps:
  - id: navigator
    triggers: [mob.start, notes.ready]
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: navigator.md
    publishes: [direction.set, goal.met]
  - id: driver
    triggers: [direction.set, review.rejected]
    maxIterations: 5
    verify: false
    promptFile: driver.md
    publishes: [code.written]
  - id: observer
    triggers: [code.written]
    model: fast
    readOnly: true
    maxIterations: 3
    promptFile: observer.md
    publishes: [notes.ready]
  - id: review
    triggers: [goal.met]
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: review.md
    publishes: [review.approved, review.rejected]
    on: { review.approved: $end }
