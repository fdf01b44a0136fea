import { totalTokens } from "../../providers/messages.js";
import type { StepProgress } from "../journal/progress.js";
import type { Ending } from "../journal/result.js";
import type { RunState } from "../journal/state.js";
import { formatCount, formatDuration, formatUsd, plural } from "../units.js";

const HOUR_MS = 3_600_000;

/** Tested before every request. A sum that has reached its cap leaves nothing to spend. */
export function exhaustedBudget({ spec, spentUsd, usage, elapsedMs }: RunState): Ending | undefined {
  const { maxCost, maxTokens, maxTime } = spec.settings;
  if (maxCost !== undefined && spentUsd >= maxCost) {
    return limit("max_cost", `Spent ${formatUsd(spentUsd)} of the ${formatUsd(maxCost)} allowed.`);
  }
  if (maxTokens !== undefined && totalTokens(usage) >= maxTokens) {
    return limit("max_tokens", `Used ${formatCount(totalTokens(usage))} of the ${plural(maxTokens, "token")} allowed.`);
  }
  return maxTime !== undefined && elapsedMs >= maxTime ? outOfTime(maxTime) : undefined;
}

export function outOfTime(maxTime: number): Ending {
  return limit("max_time", `The ${formatDuration(maxTime)} allowed ran out.`);
}

export function exhaustedIterations({ spec }: RunState, progress: StepProgress): Ending | undefined {
  const { maxIterations } = spec.settings;
  if (maxIterations === 0 || progress.iteration < maxIterations) return undefined;
  return limit("max_iterations", `Not complete after ${plural(progress.iteration, "iteration")}.`);
}

/** How long until `maxCallsPerHour` allows another request. */
export function hourlyWaitMs({ spec, requestTimes }: RunState, now: number): number {
  const { maxCallsPerHour } = spec.settings;
  const oldest = maxCallsPerHour === undefined ? undefined : requestTimes.at(-maxCallsPerHour);
  return oldest === undefined ? 0 : Math.max(0, oldest + HOUR_MS - now);
}

function limit(reason: string, detail: string): Ending {
  return { status: "limit", reason, detail };
}
