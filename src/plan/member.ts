import type { MemberOrder } from "../actions/contract.js";
import type { RunState } from "../journal/state.js";
import type { Resources } from "../options/validate.js";
import type { RunPlan } from "./new-run.js";
import { racerOf } from "./racers.js";

/** A member works under its parent's terms, and leaves delivery and the clock to it. `notes` is the parent's file. */
export function planMember(
  { runId, spec }: RunState,
  order: MemberOrder,
  resources: Resources,
  notes: string,
): RunPlan {
  const { commit, branch, worktree, pr, race, parallel, ...goal } = spec.goal;
  const { maxCallsPerHour } = spec.settings;
  const parents = { settings: spec.settings, resources };
  const own = order.racer === undefined ? parents : racerOf(order.racer, spec.goal, spec.settings, resources);
  const settings = {
    ...own.settings,
    maxTime: undefined,
    maxCallsPerHour: maxCallsPerHour && Math.max(1, Math.floor(maxCallsPerHour / (race?.length ?? parallel ?? 1))),
    // Tasks learn from each other, and rivals do not.
    memoryFile: order.task ? notes : ".agentloop/memory/notes.md",
  };
  return { goal: { ...goal, parent: runId }, workflow: order.workflow, settings, resources: own.resources, facts: [] };
}
