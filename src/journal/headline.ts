import type { RunResult, RunStatus } from "./result.js";

const HEADLINES: Record<RunStatus, string> = {
  completed: "Completed, not verified",
  failed: "Failed",
  limit: "Stopped at a limit",
  stalled: "Stalled",
  needs_input: "Needs input",
  aborted: "Stopped",
};

export const RUN_STATUSES = Object.keys(HEADLINES) as RunStatus[];

export function headline({ status, verified }: Pick<RunResult, "status" | "verified">): string {
  return status === "completed" && verified ? "Completed and verified" : HEADLINES[status];
}

export function toneOf({ status, verified }: Pick<RunResult, "status" | "verified">): "green" | "yellow" | "red" {
  return status === "failed" ? "red" : status === "completed" && verified ? "green" : "yellow";
}
