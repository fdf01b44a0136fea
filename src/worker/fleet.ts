import { formatUsd } from "../units.js";
import type { QueueBackend } from "./backends/contract.js";

export const HOUR_MS = 3_600_000;

/** Each worker holds these against the counts that all the workers of a queue share. */
export interface FleetLimits {
  maxDailyCost?: number;
  maxCallsPerHour?: number;
}

/** A day is UTC's, so that machines in different zones agree. */
export function dayAccount(): string {
  return `day-${new Date().toISOString().slice(0, 10)}`;
}

export function attemptAccount(jobId: string, attempt: number): string {
  return `job-${jobId}-${attempt}`;
}

/** Says so when the day's money is spent. */
export async function dailyCapReached(
  backend: QueueBackend,
  { maxDailyCost }: FleetLimits,
): Promise<string | undefined> {
  if (maxDailyCost === undefined) return undefined;
  const spent = await backend.spent(dayAccount());
  if (spent < maxDailyCost) return undefined;
  return `The workers have spent ${formatUsd(spent)} of the ${formatUsd(maxDailyCost)} allowed for a day (UTC).`;
}
