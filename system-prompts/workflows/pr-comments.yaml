description: Sort a pull request's review threads, then fix and answer each
vars:
  pr: { default: current, description: "The pull request's number; by default that of the current branch" }
maxCycles: 100
steps:
  - id: read
    action: review-threads
    with: { pr: "{{pr}}" }
    on: { threads.sorted: threads }
  - id: sort
    model: deep
    readOnly: true
    verify: false
    maxIterations: 3
    promptFile: sort-threads.md
    on: { done: read }
  - id: threads
    tasks: "review-threads:"
    each:
      - id: fix
        promptFile: fix-thread.md
