import type { AgentStep, Flow, Step } from "./workflow.js";

/** The runtime's own closing steps. No author can give a step such an id. */
export const PROOF_STEP = "$proof";
export const COMMIT_STEP = "$commit";
export const PR_STEP = "$pr";
export const REPAIR_STEP = "$repair";
export const TICK_STEP = "$tick";

/** How a step that delivers ends when the proof no longer holds. */
export const STALE = "stale";

export function isClosing(id: string): boolean {
  return id.startsWith("$");
}

export function allSteps({ steps }: Pick<Flow, "steps">): Step[] {
  return steps.flatMap((step) => ("steps" in step ? [step, ...allSteps(step)] : [step]));
}

export function agentSteps(flow: Pick<Flow, "steps">): AgentStep[] {
  return allSteps(flow).filter((step) => step.kind === "agent");
}

/** A copy in which every step, at any depth, has passed through `change`. */
export function mapSteps<Parent extends Pick<Flow, "steps">>(parent: Parent, change: (step: Step) => Step): Parent {
  return { ...parent, steps: parent.steps.map((step) => change("steps" in step ? mapSteps(step, change) : step)) };
}

/** One prompt, repeated until it is done. */
export function isPlainLoop({ steps }: Flow): boolean {
  return steps.length === 1 && steps[0]?.kind === "agent";
}

export function makesCommits(flow: Flow): boolean {
  return [...allSteps(flow), ...(flow.closing ?? [])].some(
    (step) => step.kind === "action" && step.action === "commit",
  );
}

/** This action is spelled out as ordinary steps before the run begins. */
export function isReview(step: Step): boolean {
  return step.kind === "action" && step.action === "review";
}
