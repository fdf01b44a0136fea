description: Write a spec, criticise it, build it, and verify the result against it
needsPrompt: true
vars:
  spec: { description: Where the spec is written, default: agentloop-spec.md }
maxCycles: 6
steps:
  - id: spec
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: spec.md
    produces: "{{spec}}"
  - id: critic
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: critic.md
    consumes: "{{spec}}"
    publishes: [spec.approved, spec.rejected]
    on: { spec.rejected: spec }
  - id: build
    promptFile: build.md
    consumes: "{{spec}}"
    disallowedTools: ["Write({{spec}})", "Edit({{spec}})"]
  - id: verify
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: verify.md
    consumes: "{{spec}}"
    publishes: [verify.passed, verify.failed]
    on: { verify.passed: $end, verify.failed: build }
