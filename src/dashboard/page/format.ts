import { headline, RUN_STATUSES, toneOf } from "../../journal/result.js";
import type { CheckSummary } from "../../store/view/checks.js";
import { formatDuration } from "../../units.js";
import type { ListedJob, ListedRun } from "../contract.js";

export type Tone = "green" | "yellow" | "red" | "live" | "dim";

export function badgeOf({ status, verified = false }: Pick<ListedRun, "status" | "verified">): [Tone, string] {
  if (status === "running") return ["live", "Running"];
  if (status === "interrupted") return ["yellow", "Interrupted"];
  if (status === "damaged") return ["red", "Damaged"];
  return [status === "aborted" ? "dim" : toneOf({ status, verified }), headline({ status, verified })];
}

const JOB_BADGES = new Map<string, [Tone, string]>([
  ["queued", ["dim", "Waiting"]],
  ["running", ["live", "Running"]],
  ["cancelled", ["dim", "Cancelled"]],
  ["parked", ["red", "Parked"]],
]);

/** A newer worker may give a status that is unknown here. */
export function badgeOfJob({ status, verified }: ListedJob): [Tone, string] {
  const ended = RUN_STATUSES.find((known) => known === status);
  return ended ? badgeOf({ status: ended, verified }) : (JOB_BADGES.get(status) ?? ["dim", status]);
}

export function describeChecks({ counts, label, passed }: CheckSummary): string {
  if (label) return label;
  const total = counts ? counts.passed + counts.failed : 0;
  // A check that prints no counts may fail beside tests that all pass.
  return counts && total > 0 && (passed || counts.failed > 0) ? `${counts.passed}/${total}` : passed ? "pass" : "fail";
}

export function compact(count: number): string {
  return count.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
}

export function wholeSeconds(ms: number): string {
  return ms < 500 ? "0s" : formatDuration(Math.round(ms / 1000) * 1000);
}

export function clockTime(at: string): string {
  return new Date(at).toTimeString().slice(0, 8);
}

const DAY_AND_TIME = new Intl.DateTimeFormat(undefined, {
  month: "short",
  day: "numeric",
  hour: "numeric",
  minute: "2-digit",
});

export function dayAndTime(at = ""): string {
  return Number.isNaN(Date.parse(at)) ? "" : DAY_AND_TIME.format(Date.parse(at));
}
