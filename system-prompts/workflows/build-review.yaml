description: Build, then review; only the reviewer can approve
needsPrompt: true
maxCycles: 5
steps:
  - id: build
    promptFile: build.md
  - id: review
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: review.md
    publishes: [review.approved, review.rejected]
    on: { review.approved: $end, review.rejected: build }
