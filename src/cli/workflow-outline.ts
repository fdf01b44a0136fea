import { abbreviate, formatDuration, formatList, formatUsd, plural } from "../units.js";
import type { WorkflowVariable } from "../workflow/preview.js";
import type { AgentStep, Flow, Gate, LoadedWorkflow, Step } from "../workflow/workflow.js";
import { table } from "./terminal/text.js";

type Fact = string | false | 0 | undefined;

/** What `workflows show` prints. */
export function describeWorkflow(loaded: LoadedWorkflow & { variables: WorkflowVariable[] }): string {
  const { workflow, format, path, needs, defaults, variables } = loaded;
  const origin = path ? `${path}${format === "agentloop" ? "" : `, a ${format} file`}` : "built-in";
  const settings = Object.entries(defaults).map(([name, value]) => {
    const isTime = name === "maxTime" || name === "delay";
    return `${name} ${isTime ? formatDuration(Number(value)) : abbreviate(String(value), 50)}`;
  });
  const variableRows = variables.map(({ name, description = "", default: value }) => [
    `--var ${name}=${abbreviate(value ?? "VALUE", 40)}`,
    abbreviate(description, 80) + (value === undefined ? " (required)" : ""),
  ]);
  const paragraphs = [
    [`${workflow.name} (${origin})`, abbreviate(workflow.description ?? "", 200)],
    table(rowsOf(workflow.steps, "")),
    [
      labelled("Flow", flowFacts(workflow)),
      labelled("Defaults", settings),
      labelled("Needs", [needs.prompt && "a prompt (-p)", needs.tasks && "a task list (--tasks)"]),
    ],
    table(variableRows),
  ];
  return paragraphs
    .map((lines) => lines.filter(Boolean).join("\n"))
    .filter(Boolean)
    .join("\n\n");
}

function labelled(label: string, facts: Fact[]): string {
  return facts.some(Boolean) ? `${label}: ${facts.filter(Boolean).join("; ")}` : "";
}

function rowsOf(steps: readonly Step[], indent: string): string[][] {
  return steps.flatMap((step) => {
    const facts = [
      step.triggers?.length && `takes ${formatList(step.triggers)}`,
      step.gate && gateFact(step.gate),
      ...ownFacts(step),
      step.maxActivations && `at most ${plural(step.maxActivations, "activation")}`,
      ...Object.entries(step.on ?? {}).map(([outcome, target]) => `${outcome} → ${target}`),
    ];
    const row = [indent + step.id, step.kind, facts.filter(Boolean).join("; ")];
    return "steps" in step ? [row, ...rowsOf(step.steps, `${indent}  `)] : [row];
  });
}

function ownFacts(step: Step): Fact[] {
  if (step.kind === "agent") return agentFacts(step);
  if (step.kind === "command") return [abbreviate(step.run, 80), step.keep && `keeps a ${step.keep} figure`];
  if (step.kind === "each") return [`tasks of ${step.tasks ?? "--tasks"}`, ...flowFacts(step)];
  if (step.kind === "approval") return [abbreviate(step.prompt, 80)];
  return step.kind === "action" ? [step.action] : [];
}

function agentFacts(step: AgentStep): Fact[] {
  return [
    step.model && `model ${step.model}`,
    step.readOnly && "read-only",
    step.runs && plural(step.runs, "run"),
    step.maxIterations && `at most ${plural(step.maxIterations, "iteration")}`,
    step.maxCost && `at most ${formatUsd(step.maxCost)}`,
    step.promise && `promise ${abbreviate(step.promise, 40)}`,
    step.publishes && `publishes ${formatList(step.publishes)}`,
    step.produces && `produces ${formatList(step.produces)}`,
    ...(step.checks ?? []).map((check) => `check ${abbreviate(check, 60)}`),
  ];
}

function flowFacts(flow: Flow): Fact[] {
  return [
    flow.startEvent && `starts with ${flow.startEvent}`,
    flow.repeat && "repeats",
    flow.maxCycles && `at most ${plural(flow.maxCycles, "cycle")}`,
    !("kind" in flow) && flow.maxActivations && `at most ${plural(flow.maxActivations, "activation")}`,
    flow.cycleGate && `cycle ${gateFact(flow.cycleGate)}`,
    flow.requiredEvents && `requires ${formatList(flow.requiredEvents)}`,
  ];
}

function gateFact({ command, onFail }: Gate): string {
  return `gate ${abbreviate(command, 60)} (else ${onFail})`;
}
