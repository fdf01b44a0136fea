import type { Goal } from "../journal/spec.js";
import { renderPrompt } from "../prompts.js";
import { REVIEW_THREADS } from "../workflow/action-names.js";
import { COMMIT_STEP, mapSteps, PR_STEP, PROOF_STEP, REPAIR_STEP, TICK_STEP } from "../workflow/steps.js";
import type { ActionStep, Step, Workflow } from "../workflow/workflow.js";

const MOST_REPAIRS = 10;

/**
 * Adds the runtime's own steps, which no workflow can leave out: a flow is proven, its task is ticked, and the work
 * is committed and proposed if the user asked for that. What a hook, CI or a person refuses goes to a model to repair.
 */
export function withClosing(workflow: Workflow, goal: Goal): Workflow {
  const repaired = (id: string): Step => ({ ...own(id), on: { failed: REPAIR_STEP } });
  const repair: Step = {
    id: REPAIR_STEP,
    kind: "agent",
    triggers: [],
    prompt: renderPrompt("repair"),
    promise: goal.completionPromise,
    promiseMode: goal.promiseMode,
    verify: true,
    maxActivations: MOST_REPAIRS,
  };
  const commit = goal.commit ? [repaired(COMMIT_STEP), repair] : [];
  const closed = mapSteps(workflow, (step) => {
    if (step.kind !== "each") return step;
    const reply = step.tasks === REVIEW_THREADS ? [repaired("$reply")] : [];
    return { ...step, closing: [own(PROOF_STEP), own(TICK_STEP), ...commit, ...reply] };
  });
  const last = goal.pr ? [repaired(PR_STEP)] : goal.commit ? [] : [repair];
  return { ...closed, closing: [own(PROOF_STEP), ...commit, ...last] };
}

function own(id: string): ActionStep {
  return { id, kind: "action", action: id.slice(1) };
}
