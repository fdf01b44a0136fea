// What passes between a run and the program that walks a vendor's chain of credentials.

export interface Login {
  /** The bearer token, or AWS's secret key. */
  secret: string;
  expiresAt?: number;
  accessKeyId?: string;
  sessionToken?: string;
  project?: string;
  quotaProject?: string;
}

/** Only an outage is sure to pass, and only a refusal is sure not to. */
export type ChainFault = "missing" | "refused" | "outage" | "other";

/** What the `chain.ts` of a cloud exports. It reads `process.env`, as the vendor's library does. */
export interface Chain {
  logIn(argument: string): Promise<Login>;
  faultOf(error: Error): ChainFault;
}

export const OUTAGE =
  /\bE(CONN\w+|NOTFOUND|AI_AGAIN|TIMEDOUT|\w+UNREACH|PIPE)\b|socket hang up|timed? ?out|network.?error|temporarily.unavailable|failed to establish/i;

export function isOutageStatus(status: unknown): boolean {
  return status === 408 || status === 429 || (typeof status === "number" && status >= 500);
}
