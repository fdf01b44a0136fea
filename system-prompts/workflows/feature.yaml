description: Build, check, review, document and commit each task, then review the branch
defaults:
  commit: true
rules:
  - If there is a KNOWLEDGE.md, read it first. It holds what earlier tasks learned.
maxCycles: 20
steps:
  - id: tasks
    maxCycles: 5
    each:
      - id: implement
        model: deep
        promptFile: build.md
        verify: true
      - id: complete
        model: fast
        readOnly: true
        maxIterations: 3
        promptFile: complete.md
        publishes: [work.complete, work.incomplete]
        on: { work.incomplete: implement }
      - id: review
        model: deep
        readOnly: true
        maxIterations: 3
        promptFile: review.md
        publishes: [review.approved, review.rejected]
        on: { review.approved: docs, review.rejected: fix }
      - id: fix
        model: fast
        promptFile: build.md
        verify: true
        on: { done: review }
      - id: docs
        model: fast
        maxIterations: 3
        promptFile: document.md
      - id: knowledge
        model: fast
        readOnly: true
        maxIterations: 3
        promptFile: learn.md
        produces: KNOWLEDGE.md
        lenientFiles: true
  - id: branch
    action: review
  - id: finalize
    gate: test -f .agentloop/prompts/finalize.md
    model: fast
    promptFile: finalize.md
    verify: true
  - id: archive
    action: archive-list
