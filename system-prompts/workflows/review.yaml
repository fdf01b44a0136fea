description: Review the branch against its base, and fix and commit what is confirmed
defaults:
  commit: true
maxCycles: 20
steps:
  - id: review
    action: review
