import { ProviderError } from "../../providers/contract.js";
import type { Ending } from "../journal/result.js";

/** The ending for an error that reached the engine. */
export function failure(error: unknown): Ending {
  if (error instanceof ProviderError) return { status: "failed", reason: error.kind, detail: error.message };
  const { code, message = String(error) } = (error ?? {}) as NodeJS.ErrnoException;
  if (["ENOSPC", "EDQUOT", "EFBIG"].includes(code ?? "") || /no space left on device|quota exceeded/i.test(message)) {
    return { status: "failed", reason: "disk_full", detail: "The disk is full. Free some space, then resume the run." };
  }
  return { status: "failed", reason: "error", detail: message };
}
