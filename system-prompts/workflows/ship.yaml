description: Spec, plan, build each task, verify and review; findings become new tasks
needsPrompt: true
vars:
  spec: { description: Where the spec is written, default: agentloop-spec.md }
  plan: { description: Where the task list is written, default: agentloop-plan.md }
maxCycles: 5
steps:
  - id: spec
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: spec.md
    produces: "{{spec}}"
  - id: plan
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: plan.md
    consumes: "{{spec}}"
    produces: "{{plan}}"
  - id: build
    tasks: "{{plan}}"
    each:
      - id: task
        promptFile: build.md
        consumes: "{{spec}}"
        disallowedTools: ["Write({{spec}})", "Edit({{spec}})"]
  - id: verify
    readOnly: true
    maxIterations: 3
    promptFile: verify.md
    consumes: "{{spec}}"
    publishes: [verify.passed, verify.failed]
    on: { verify.failed: plan }
  - id: review
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: review.md
    consumes: "{{spec}}"
    publishes: [review.approved, review.rejected]
    on: { review.approved: $end, review.rejected: plan }
