import type { Usage } from "../../providers/contract.js";
import { addUsage, NO_USAGE } from "../../providers/messages.js";
import type { Charge } from "./events.js";

export interface Spend {
  usage: Usage;
  /** The sum of the known costs. */
  spentUsd: number;
  cost: "none" | "known" | "unknown";
}

/** The cost is that of only some of the usage. */
type Partly = { isPartial?: boolean };

export const NO_SPEND: Spend = { usage: NO_USAGE, spentUsd: 0, cost: "none" };

export function charge<Account extends Spend>(
  account: Account,
  { usage, costUsd, isPartial }: Charge & Partly,
): Account {
  if (!usage) return account;
  const cost = typeof costUsd === "number" && !isPartial && account.cost !== "unknown" ? "known" : "unknown";
  return { ...account, usage: addUsage(account.usage, usage), spentUsd: account.spentUsd + (costUsd ?? 0), cost };
}

export function knownCost({ cost, spentUsd }: Spend): number | null {
  return cost === "known" ? spentUsd : null;
}

/** The charge that takes an account from `before` to `after`. */
export function chargeBetween(before: Spend, after: Spend): Charge & Partly {
  if (after.cost === "none") return {};
  const usage = { ...after.usage };
  for (const key of Object.keys(usage) as (keyof Usage)[]) usage[key] -= before.usage[key];
  return { usage, costUsd: after.spentUsd - before.spentUsd, isPartial: after.cost === "unknown" };
}
