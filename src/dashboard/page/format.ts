import { headline } from "../../journal/headline.js";
import { formatDuration } from "../../units.js";
import type { ListedJob, ListedRun, Verdict } from "../contract.js";

export type Tone = "green" | "yellow" | "red" | "live" | "dim";

export function standingOf({ status, verified = false }: ListedRun): [Tone, string] {
  if (status === "running") return ["live", "Running"];
  if (status === "interrupted") return ["yellow", "Interrupted"];
  if (status === "damaged") return ["red", "Damaged"];
  const tone = status === "failed" ? "red" : status === "aborted" ? "dim" : verified ? "green" : "yellow";
  return [tone, headline({ status, verified })];
}

const JOB_STANDINGS = new Map<string, [Tone, string]>([
  ["queued", ["dim", "Waiting"]],
  ["running", ["live", "Running"]],
  ["cancelled", ["dim", "Cancelled"]],
  ["parked", ["red", "Parked"]],
  ...(["completed", "failed", "limit", "stalled", "needs_input"] as const).map((status): [string, [Tone, string]] => [
    status,
    standingOf({ runId: "", status }),
  ]),
]);

/** A newer worker may give a status that is unknown here. */
export function standingOfJob({ status, verified }: ListedJob): [Tone, string] {
  if (verified) return standingOf({ runId: "", status: "completed", verified });
  return JOB_STANDINGS.get(status) ?? ["dim", status];
}

export function describeVerdict({ counts, passed }: Verdict): string {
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
