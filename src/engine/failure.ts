import { ProviderError } from "../../providers/contract.js";
import { type Ending, INVALID_USAGE } from "../journal/result.js";

/** The ending for an error that reached the engine. */
export function failure(error: unknown): Ending {
  if (error instanceof ProviderError) return { status: "failed", reason: error.kind, detail: error.message };
  const { code, message = String(error) } = (error ?? {}) as NodeJS.ErrnoException;
  if (["ENOSPC", "EDQUOT", "EFBIG"].includes(code ?? "") || /no space left on device|quota exceeded/i.test(message)) {
    return { status: "failed", reason: "disk_full", detail: "The disk is full. Free some space, then resume the run." };
  }
  // The workspace is too large for its first checkpoint, so nothing has run.
  if (code === "ETOOBIG") return { status: "failed", reason: INVALID_USAGE, detail: message };
  return { status: "failed", reason: "error", detail: message };
}
