description: Build, then try to break it; each break gets a test and a fix
needsPrompt: true
maxCycles: 6
steps:
  - id: build
    promptFile: build.md
    verify: true
  - id: attack
    triggers: [build.done, fix.done]
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: attack.md
    publishes: [attack.withstood, flaw.found]
    on: { attack.withstood: $end }
  - id: fix
    triggers: [flaw.found]
    promptFile: fix.md
    verify: true
