import type { Given } from "../options/contract.js";
import { flagName } from "../options/table.js";
import { formatList } from "../units.js";
import { mapSteps } from "../workflow/steps.js";
import type { Step, Workflow } from "../workflow/workflow.js";

/** From a limit of a step, which stands in for the run's, to that option. */
const STEP_LIMITS = [
  ["maxIterations", "maxIterations"],
  ["runs", "maxIterations"],
  ["maxSteps", "maxSteps"],
  ["iterationTimeout", "iterationTimeout"],
] as const;

/** For a workflow that a clone may have brought: no step passes a limit that the user has set. */
export function holdToLimits(workflow: Workflow, limits: Given): { workflow: Workflow; warnings: string[] } {
  const flags = new Set<string>();
  const held = mapSteps(workflow, (step): Step => {
    if (step.kind === "action" && step.delegate)
      return { ...step, delegate: holdToLimits(step.delegate, limits).workflow };
    if (step.kind !== "agent") return step;
    const lowered = { ...step };
    for (const [key, option] of STEP_LIMITS) {
      const [own, most] = [step[key], limits[option]];
      // 0 is no limit.
      if (!most || own === undefined || (own !== 0 && own <= most)) continue;
      lowered[key] = most;
      flags.add(`--${flagName(option)}`);
    }
    return lowered;
  });
  const warning = `The workflow's steps ask for more than ${formatList([...flags])} allows, and are held to that. Raise it to give them more.`;
  return { workflow: held, warnings: flags.size > 0 ? [warning] : [] };
}
