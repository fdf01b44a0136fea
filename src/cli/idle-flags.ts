import type { Given, OptionName } from "../options/contract.js";
import { flagName, OPTION_NAMES, OPTIONS } from "../options/table.js";
import { UsageError } from "../usage-error.js";

/** Settings hold options for runs of every kind, but a flag was typed for this run and must not be passed over. */
export function refuseIdleFlags(typed: Given, options: Given): void {
  for (const name of OPTION_NAMES) {
    const { needs } = OPTIONS[name];
    if (needs && typed[name] !== undefined && !needs.oneOf.some((other) => options[other as OptionName]))
      throw new UsageError(`--${flagName(name)} would do nothing here. ${needs.fix}, or leave it out.`);
  }
}
