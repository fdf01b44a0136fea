import { totalTokens } from "../../../providers/messages.js";
import type { StepReport } from "../../journal/result.js";
import { formatUsd, plural } from "../../units.js";

/** Anything above nothing gets at least one block. */
export function bar(share: number, width: number): string {
  return "█".repeat(Math.ceil(share * width));
}

/** Each model step's spend against the dearest one's: in dollars where all are known, and else in tokens. */
export function stepShares(steps: readonly StepReport[]): { step: StepReport; amount: string; share: number }[] {
  const billed = steps.filter(({ kind }) => kind === "agent");
  const used = billed.filter(({ usage }) => totalTokens(usage) > 0);
  const inUsd = used.length > 0 && used.every(({ costUsd }) => costUsd !== null);
  const spent = ({ costUsd, usage }: StepReport): number => (inUsd ? (costUsd ?? 0) : totalTokens(usage));
  const most = Math.max(0, ...billed.map(spent));
  return billed.map((step) => ({
    step,
    amount: inUsd ? formatUsd(spent(step)) : plural(spent(step), "token"),
    share: most && spent(step) / most,
  }));
}
