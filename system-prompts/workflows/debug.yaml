description: Observe a fault, test one hypothesis at a time, then fix the proven cause
needsPrompt: true
maxCycles: 8
steps:
  - id: observe
    readOnly: true
    maxIterations: 3
    promptFile: observe.md
    publishes: [fault.observed]
  - id: hypothesis
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: hypothesis.md
    publishes: [hypothesis.ready]
  - id: experiment
    readOnly: true
    maxIterations: 3
    promptFile: probe.md
    publishes: [hypothesis.confirmed, hypothesis.refuted]
    on: { hypothesis.refuted: hypothesis }
  - id: fix
    promptFile: fix.md
  - id: review
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: review.md
    publishes: [review.approved, review.rejected]
    on: { review.approved: $end, review.rejected: hypothesis }
