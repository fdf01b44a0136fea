import { flagName, type OptionName } from "../options/table.js";
import type { Given } from "../options/validate.js";
import { UsageError } from "../usage-error.js";

interface Need {
  flags: readonly OptionName[];
  /** Any one of these gives the flags something to do. */
  options: readonly OptionName[];
  fix: string;
}

const NEEDS: readonly Need[] = [
  { flags: ["racePick"], options: ["race"], fix: "It chooses the winner of a race. Add --race" },
  { flags: ["ciTimeout"], options: ["pr", "workflow"], fix: "It is for the CI of a pull request. Add --pr" },
  {
    flags: ["base", "reviewPatience", "outsideModel", "outsideCommand"],
    options: ["workflow"],
    fix: "It is for a review. Use `agentloop review` or --workflow feature",
  },
];

/** Settings hold options for runs of every kind, but a flag was typed for this run and must not be passed over. */
export function refuseIdleFlags(typed: Given, options: Given): void {
  for (const need of NEEDS) {
    const idle = need.flags.find((name) => typed[name] !== undefined);
    if (idle && !need.options.some((name) => options[name]))
      throw new UsageError(`--${flagName(idle)} would do nothing here. ${need.fix}, or leave it out.`);
  }
}
