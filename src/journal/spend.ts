import type { Usage } from "../../providers/contract.js";
import { NO_USAGE, totalTokens } from "../../providers/messages.js";
import type { Cost } from "../units.js";
import type { Charge } from "./events.js";
import type { SpendDetails } from "./result.js";

export interface Spend extends SpendDetails {
  usage: Usage;
  /** The sum of the known costs. */
  spentUsd: number;
  cost: "none" | "known" | "unknown";
  squaredMargins?: { usd: number; tokens: number };
}

/** `byStep` is in US dollars, by the path of a step. It is given when a step has a cap of its own. */
export type MemberSpend = Spend & { iterations: number; byStep?: Record<string, number> };

export const NO_SPEND: Spend = { usage: NO_USAGE, spentUsd: 0, cost: "none" };

export function spendOf({ usage, costUsd, covered, estimated, margin, tierSavedUsd }: Charge): Spend {
  if (!usage) return NO_SPEND;
  const spentUsd = costUsd ?? 0;
  return {
    usage,
    spentUsd,
    cost: typeof costUsd === "number" ? "known" : "unknown",
    estimates: estimated && { requests: 1, costUsd: spentUsd },
    squaredMargins: margin && { usd: margin.usd ** 2, tokens: margin.tokens ** 2 },
    tierSavedUsd,
    coveredByPlan: covered && { requests: 1, tokens: totalTokens(usage) },
  };
}

export function addSpend<Account extends Spend>(account: Account, more: Spend): Account {
  if (more.cost === "none") return account;
  return { ...account, ...combine(account, more, 1), cost: account.cost === "unknown" ? "unknown" : more.cost };
}

/** What takes an account from `before` to `after`. */
export function spendBetween(before: Spend, after: Spend): Spend {
  return { ...combine(after, before, -1), cost: after.cost };
}

function combine(a: Spend, b: Spend, sign: 1 | -1): Omit<Spend, "cost"> {
  function fields<Sums extends object>(first: Sums | undefined, second: Sums | undefined): Sums | undefined {
    if (!second) return first;
    const sum = ([key, amount]: [string, number]) => [key, Number(first?.[key as keyof Sums] ?? 0) + sign * amount];
    return Object.fromEntries(Object.entries(second).map(sum));
  }
  const [estimates, squaredMargins] = [fields(a.estimates, b.estimates), fields(a.squaredMargins, b.squaredMargins)];
  return {
    usage: fields(a.usage, b.usage) as Usage,
    spentUsd: a.spentUsd + sign * b.spentUsd,
    ...detailsOf({
      estimates,
      tierSavedUsd: (a.tierSavedUsd ?? 0) + sign * (b.tierSavedUsd ?? 0),
      coveredByPlan: fields(a.coveredByPlan, b.coveredByPlan),
    }),
    ...(squaredMargins && { squaredMargins }),
  };
}

/** What a cap keeps free for estimates that were too low. They do not all err at their worst, so squares are added. */
export function marginOf({ squaredMargins }: Spend, unit: "usd" | "tokens"): number {
  return Math.sqrt(Math.max(0, squaredMargins?.[unit] ?? 0));
}

export function knownCost({ cost, spentUsd }: Spend): number | null {
  return cost === "known" ? spentUsd : null;
}

export function costOf(spend: Spend): Cost {
  return { costUsd: knownCost(spend), ...(spend.coveredByPlan && { coveredByPlan: spend.coveredByPlan }) };
}

export function detailsOf({ coveredByPlan, estimates, tierSavedUsd }: SpendDetails): SpendDetails {
  return {
    ...(estimates?.requests ? { estimates } : {}),
    ...(tierSavedUsd ? { tierSavedUsd } : {}),
    ...(coveredByPlan?.requests ? { coveredByPlan } : {}),
  };
}
