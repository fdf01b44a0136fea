description: Report where the code differs from its spec or docs; changes no code
vars:
  report: { description: Where the report is written, default: agentloop-gaps.md }
defaults:
  prompt: Compare this project's code with its README, specs and docs.
maxCycles: 4
steps:
  - id: analyse
    model: deep
    readOnly: true
    promptFile: gaps.md
    produces: "{{report}}"
  - id: review
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: gaps-review.md
    consumes: "{{report}}"
    publishes: [review.approved, review.rejected]
    on: { review.approved: $end, review.rejected: analyse }
