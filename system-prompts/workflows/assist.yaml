description: Explore, build and review a description, a task file or a folder of tasks
needsPrompt: true
maxCycles: 5
steps:
  - id: explore
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: explore.md
    publishes: [brief.ready]
  - id: build
    promptFile: build.md
  - id: review
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: review.md
    publishes: [review.approved, review.rejected]
    on: { review.approved: $end, review.rejected: build }
