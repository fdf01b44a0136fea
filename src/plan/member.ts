import type { MemberOrder } from "../actions/contract.js";
import type { Goal } from "../journal/spec.js";
import type { RunState } from "../journal/state.js";
import type { Given, Settings } from "../options/contract.js";
import { overlay, providerIn } from "../options/settings.js";
import type { Resources } from "../options/validate.js";
import { UsageError } from "../usage-error.js";
import type { RunPlan } from "./new-run.js";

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
    // Its worktree is removed, and the user sees no ending of its own.
    keepServices: false,
    maxTime: undefined,
    by: undefined,
    maxCallsPerHour: maxCallsPerHour && Math.max(1, Math.floor(maxCallsPerHour / (race?.length ?? parallel ?? 1))),
    // Tasks learn from each other, and rivals do not.
    memoryFile: order.task ? notes : ".agentloop/memory/notes.md",
  };
  return { goal: { ...goal, parent: runId }, workflow: order.workflow, settings, resources: own.resources, facts: [] };
}

/** The settings and resources of one model in a race. Another provider gets neither the address nor the key of the run's. */
export function racerOf<Options extends Given>(
  index: number,
  { race = [] }: Pick<Goal, "race">,
  settings: Options,
  resources: Resources,
): { settings: Options & Partial<Settings>; resources: Resources } {
  const model = race[index] ?? "";
  const provider = resources.racers.find(({ id }) => id === model);
  const ownProviders = { ...resources.ownProviders, provider };
  if (provider) return { settings, resources: { ...resources, ownProviders } };
  const named = providerIn({ model });
  if (!named) throw new UsageError(`Each model of --race must be PROVIDER/ID, and "${model}" is not.`);
  const apiKey = named === (providerIn(settings) ?? named) ? resources.apiKey : undefined;
  return { settings: overlay(settings, { model }) as Options, resources: { ...resources, apiKey, ownProviders } };
}
