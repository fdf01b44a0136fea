/** Figures as people read them, shared by endings, notices and the terminal. */

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)}ms`;
  if (ms < 10_000) return `${Math.round(ms / 100) / 10}s`;
  const seconds = Math.round(ms / 1000);
  const parts = { h: Math.floor(seconds / 3600), m: Math.floor(seconds / 60) % 60, s: seconds % 60 };
  return Object.entries(parts)
    .map(([unit, amount]) => (amount ? `${amount}${unit}` : ""))
    .join("");
}

/** The local time of day, with the date when that is not today. */
export function formatClock(time: number): string {
  const date = new Date(time);
  const two = (count: number): string => String(count).padStart(2, "0");
  const clock = `${two(date.getHours())}:${two(date.getMinutes())}`;
  if (date.toDateString() === new Date().toDateString()) return clock;
  return `${clock} on ${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;
}

export function formatUsd(usd: number): string {
  return `$${usd.toFixed(usd > 0 && usd < 0.1 ? 4 : 2)}`;
}

export interface Cost {
  costUsd?: number | null;
  coveredByPlan?: { requests: number; tokens: number };
}

export const COVERED = "covered by your ChatGPT plan";

/** Undefined where it is not known. */
export function formatCost({ costUsd, coveredByPlan }: Cost, cap?: number): string | undefined {
  if (typeof costUsd !== "number") return undefined;
  const paid = formatUsd(costUsd) + (cap ? ` of ${formatUsd(cap)}` : "");
  if (!coveredByPlan) return paid;
  return costUsd > 0 ? `${paid} with the rest ${COVERED}` : COVERED;
}

/** For a table. */
export function costCell({ costUsd, coveredByPlan }: Cost): string {
  if (typeof costUsd !== "number") return "-";
  if (!coveredByPlan) return formatUsd(costUsd);
  return costUsd > 0 ? `${formatUsd(costUsd)} + plan` : "ChatGPT plan";
}

/** Whether dollars say how much was used. Where a plan paid for all, tokens do. */
export function isInUsd({ costUsd, coveredByPlan }: Cost): boolean {
  return typeof costUsd === "number" && (costUsd > 0 || !coveredByPlan);
}

/** Groups digits by hand: loading Intl's number data costs more than the rest of start-up. */
export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatList(items: readonly string[], most = 8): string {
  const more = items.length > most ? ` and ${formatCount(items.length - most)} more` : "";
  return `${items.slice(0, most).join(", ")}${more}`;
}

/** One line of at most `width` characters. */
export function abbreviate(text: string, width: number): string {
  const line = text
    .trim()
    .slice(0, width * 4)
    .replace(/\s+/g, " ");
  return line.length > width ? `${line.slice(0, width - 1).toWellFormed()}…` : line;
}
