// A journal that came with a clone is as little to be trusted as its settings file.
import { isDeepStrictEqual } from "node:util";
import type { RunSpec } from "../journal/spec.js";
import type { Given, OptionName } from "../options/contract.js";
import { loosenings, onlyTighter, safeguardsIn, weakenings } from "../options/loosening.js";
import { networkOf, overlay } from "../options/settings.js";
import { flagName } from "../options/table.js";
import { UsageError } from "../usage-error.js";
import { mapSteps } from "../workflow/steps.js";
import type { Flow, Workflow } from "../workflow/workflow.js";
import { holdToLimits } from "./step-limits.js";

export const COPIED = "This run was recorded in another folder or on another machine";

interface Adopted {
  recorded: Given;
  workflow: Workflow;
  /** The settings that are not carried over. */
  dropped: OptionName[];
}

/** What may be kept of a copied run, under the flags that are `given` and the user's `own` settings. */
export function adoptCopy({ settings, workflow }: RunSpec, given: Given, own: Given): Adopted {
  const { disallowedTools, hiddenPaths } = own;
  const network = networkOf(own);
  const sandbox = own.sandbox === "required" ? own.sandbox : undefined;
  const reaching = loosenings(settings, { sandbox, network }).filter((name) => given[name] === undefined);
  // Without these the run would talk to another server, or allow more than it did.
  const needed = reaching.find((name) => name === "allowedTools" || (name === "baseUrl" && !given.provider));
  if (needed) {
    throw new UsageError(
      `${COPIED}. If you trust its --${flagName(needed)} (${settings[needed as "baseUrl"]}), give that flag again.`,
    );
  }
  const safe = Object.fromEntries(Object.entries(settings).filter(([name]) => !reaching.includes(name as OptionName)));
  // The user's limits hold, but their permissions are not added to a run that had none.
  const { allowTestChanges, allowOldFailures, ...limits } = safeguardsIn(own);
  const under = overlay(limits, { sandbox, network, disallowedTools, hiddenPaths });
  const recorded = overlay(under, onlyTighter(safe, own));
  const weaker = weakenings(settings, own).filter(
    (name) => given[name] === undefined && !isDeepStrictEqual(recorded[name], safe[name]),
  );
  const { maxCycles = 0, ...ofSteps } = overlay(own, given);
  const holdCycles = <Some extends Flow>(flow: Some): Some =>
    maxCycles && flow.maxCycles !== undefined
      ? { ...flow, maxCycles: Math.min(flow.maxCycles || maxCycles, maxCycles) }
      : flow;
  const held = mapSteps(holdCycles(workflow), (step) => (step.kind === "each" ? holdCycles(step) : step));
  return { recorded, workflow: holdToLimits(held, ofSteps).workflow, dropped: [...new Set([...reaching, ...weaker])] };
}
