import { ProviderError } from "../../providers/contract.js";
import { isDiskFull } from "../git/files.js";
import { CHECKPOINT_LOST, type Ending, INVALID_USAGE } from "../journal/result.js";

/** The ending for an error that reached the engine. */
export function failure(error: unknown): Ending {
  if (error instanceof ProviderError) return { status: "failed", reason: error.kind, detail: error.message };
  const { code, message = String(error) } = (error ?? {}) as NodeJS.ErrnoException;
  if (isDiskFull(error)) {
    const detail =
      "The disk is full. Free some space, then resume the run. `agentloop delete ID` removes an older run's record.";
    return { status: "failed", reason: "disk_full", detail };
  }
  // The workspace is too large for its first checkpoint, or that found another run in it, so nothing has run.
  if (code === "ETOOBIG" || code === "EOVERLAP") return { status: "failed", reason: INVALID_USAGE, detail: message };
  return { status: "failed", reason: code === "ENOCHECKPOINT" ? CHECKPOINT_LOST : "error", detail: message };
}
