description: Turn an idea into a brief, a plan of the right size, and a task list that can be run
needsPrompt: true
vars:
  dir: { description: The folder for the plan's documents, default: specs/plan }
  list: { description: The task list to write, default: specs/plan/tasks.md }
  form: { description: How the list is to be written, default: Write a Markdown checklist. }
  size: { description: "tiny, small, full or epic; auto takes it from the brief", default: auto }
  grain: { description: fine or coarse, default: fine }
  user: { description: present or absent, default: absent }
  project: { description: new or existing, default: existing }
maxCycles: 5
steps:
  - id: may-ask
    action: choose
    with: { outcome: "{{user}}" }
    on: { present: questions, absent: brief }
  - id: questions
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: ask.md
    publishes: [idea.clear, questions.asked]
    on: { idea.clear: brief }
  - id: answers
    approval: "{{payload}}"
    on: { answered: brief }
  - id: brief
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: brief.md
    produces: "{{dir}}/brief.md"
  - id: may-edit
    action: choose
    with: { outcome: "{{user}}" }
    on: { present: accept, absent: size }
  - id: accept
    approval: Read the brief in {{dir}}/brief.md. Edit it if you like, its size too, or say what to change.
    on: { answered: brief }
  - id: size
    action: size-plan
    with: { brief: "{{dir}}/brief.md", size: "{{size}}" }
    on: { tiny: tasks, small: requirements, full: research, epic: specs, failed: brief }
  - id: requirements
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: requirements.md
    produces: "{{dir}}/requirements.md"
    on: { done: tasks }
  - id: specs
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: epic.md
    produces: ["{{dir}}/epic.md", "{{dir}}/*/spec.md"]
    on: { done: tasks }
  - id: research
    model: fast
    readOnly: true
    maxIterations: 3
    promptFile: research.md
    produces: "{{dir}}/research.md"
  - id: full-requirements
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: requirements.md
    produces: "{{dir}}/requirements.md"
  - id: design
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: design.md
    produces: "{{dir}}/design.md"
  - id: tasks
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: tasks.md
    produces: "{{list}}"
  - id: critic
    model: deep
    readOnly: true
    maxIterations: 3
    promptFile: prune.md
    produces: ["{{dir}}", "{{list}}"]
    disallowedTools: ["Write({{dir}}/brief.md)", "Edit({{dir}}/brief.md)"]
  - id: check
    action: check-plan
    with: { list: "{{list}}" }
    on: { failed: tasks }
  - id: may-set-up
    action: choose
    with: { outcome: "{{project}}" }
    on: { new: start-script, existing: $end }
  - id: start-script
    model: fast
    readOnly: true
    maxIterations: 3
    promptFile: start-script.md
    produces: [init.sh, .gitignore]
  - id: set-up
    action: set-up-project
