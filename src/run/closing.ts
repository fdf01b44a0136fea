import { mapSteps, PROOF_STEP, TICK_STEP } from "../workflow/steps.js";
import type { ActionStep, Workflow } from "../workflow/workflow.js";

/** Adds the runtime's own steps, which no workflow can leave out: a flow is proven, and then its task is ticked. */
export function withClosing(workflow: Workflow): Workflow {
  const closed = mapSteps(workflow, (step) =>
    step.kind === "each" ? { ...step, closing: [own(PROOF_STEP), own(TICK_STEP)] } : step,
  );
  return { ...closed, closing: [own(PROOF_STEP)] };
}

function own(id: string): ActionStep {
  return { id, kind: "action", action: id.slice(1) };
}
