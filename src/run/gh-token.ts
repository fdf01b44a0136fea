import type { Goal } from "../journal/spec.js";
import type { Resources } from "../options/validate.js";
import { readsThreads } from "../workflow/action-names.js";
import { allSteps } from "../workflow/steps.js";
import type { Workflow } from "../workflow/workflow.js";

/** To be masked: the token of a run that uses GitHub. One that comes from gh is in no variable that would give it away. */
export async function gitHubSecrets(goal: Goal, workflow: Workflow, resources: Resources): Promise<string[]> {
  const steps = allSteps(workflow);
  const lists = [goal.tasks, ...steps.map((step) => (step.kind === "each" ? step.tasks : undefined))];
  if (!goal.pr && !steps.some(readsThreads) && !lists.some((list) => list?.startsWith("github:"))) return [];
  const { findToken } = await import("../github/connect.js");
  return findToken(resources).then(
    (token) => [token],
    () => [],
  );
}
