import type { Usage } from "../../providers/contract.js";
import { addUsage, NO_USAGE } from "../../providers/messages.js";
import type { Charge } from "./events.js";

export interface Spend {
  usage: Usage;
  /** The sum of the known costs. */
  spentUsd: number;
  cost: "none" | "known" | "unknown";
}

export const NO_SPEND: Spend = { usage: NO_USAGE, spentUsd: 0, cost: "none" };

export function charge<Account extends Spend>(account: Account, { usage, costUsd }: Charge): Account {
  if (!usage) return account;
  const cost = typeof costUsd === "number" && account.cost !== "unknown" ? "known" : "unknown";
  return { ...account, usage: addUsage(account.usage, usage), spentUsd: account.spentUsd + (costUsd ?? 0), cost };
}

export function knownCost({ cost, spentUsd }: Spend): number | null {
  return cost === "known" ? spentUsd : null;
}
