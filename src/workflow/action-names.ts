import type { ActionStep, Step } from "./workflow.js";

/** The actions of src/actions that a workflow's author may name. */
export const ACTION_NAMES: readonly string[] = [
  "archive-list",
  "check-plan",
  "choose",
  "commit",
  "review",
  "review-threads",
  "set-up-project",
  "size-plan",
];

/** In place of a path: the list of threads that the action review-threads has read and sorted. */
export const REVIEW_THREADS = "review-threads:";

export function readsThreads(step: Step): step is ActionStep {
  return step.kind === "action" && step.action === "review-threads";
}
