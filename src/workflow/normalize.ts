import type { AgentStep, Step, Workflow } from "./workflow.js";

/** An empty list of these differs from none. */
const MEANT_WHEN_EMPTY = ["triggers", "tools"];

/** One form for each meaning, whichever format it was read from: nothing that is off, empty or absent. */
export function normalize(workflow: Workflow): Workflow {
  return withoutBlanks({ ...workflow, steps: workflow.steps.map(normalizeStep) });
}

function normalizeStep(step: Step): Step {
  if ("steps" in step) return withoutBlanks({ ...step, steps: step.steps.map(normalizeStep) } as Step);
  if (step.kind === "approval") return withoutBlanks({ ...step, prompt: step.prompt.trim() });
  if (step.kind !== "agent") return withoutBlanks(step);
  const promiseMode = step.promise === undefined ? undefined : (step.promiseMode ?? "line");
  return withoutBlanks({ ...step, prompt: step.prompt.trim(), promiseMode });
}

function withoutBlanks<Data extends object>(data: Data): Data {
  const entries = Object.entries(data).filter(([key, value]) =>
    typeof value === "object"
      ? Object.keys(value).length > 0 || MEANT_WHEN_EMPTY.includes(key)
      : value !== undefined && value !== false && (value !== "" || key === "prompt"),
  );
  return Object.fromEntries(entries) as Data;
}

/** Where another step may change files, this one cannot be expected to make the run's checks pass by itself. */
export function verifiesByDefault(step: AgentStep, flow: readonly Step[]): boolean {
  return mayWrite(step) && flow.every((other) => other === step || !mayWrite(other));
}

function mayWrite(step: Step): boolean {
  if (step.kind === "parallel") return step.steps.some(mayWrite);
  return step.kind === "agent" ? !step.readOnly : step.kind !== "approval";
}
