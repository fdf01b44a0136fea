import { type Ending, INVALID_USAGE, type RunStatus } from "../journal/result.js";

const EXIT_CODES: Record<RunStatus, number> = {
  completed: 0,
  failed: 1,
  limit: 3,
  stalled: 4,
  needs_input: 5,
  aborted: 130,
};

export function exitCodeOf({ status, reason }: Pick<Ending, "status" | "reason">): number {
  if (reason === INVALID_USAGE) return 2;
  return reason === "SIGTERM" ? 143 : EXIT_CODES[status];
}
