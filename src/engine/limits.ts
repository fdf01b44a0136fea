import { totalTokens } from "../../providers/messages.js";
import { entryOf, type FlowProgress } from "../journal/flow-progress.js";
import type { StepProgress } from "../journal/progress.js";
import type { Ending } from "../journal/result.js";
import type { RunState } from "../journal/state.js";
import type { Settings } from "../options/contract.js";
import { formatCount, formatDuration, formatUsd, plural } from "../units.js";
import { isClosing } from "../workflow/steps.js";
import type { AgentStep, Flow, Step } from "../workflow/workflow.js";
import type { AgentAt } from "./position.js";

const HOUR_MS = 3_600_000;

/** Tested before every request. A sum that has reached its cap leaves nothing to spend. */
export function exhaustedBudget(state: RunState, { step, path }: AgentAt): Ending | undefined {
  const { spec, elapsedMs } = state;
  const { maxCost, maxTokens, maxTime } = spec.settings;
  const { spentUsd, byStep, tokens } = budgetUsed(state, path);
  if (maxCost !== undefined && spentUsd >= maxCost) {
    return limit("max_cost", `Spent ${formatUsd(spentUsd)} of the ${formatUsd(maxCost)} allowed.`);
  }
  if (step.maxCost !== undefined && byStep >= step.maxCost) {
    return limit("max_cost", `The step ${step.id} spent ${formatUsd(byStep)} of its ${formatUsd(step.maxCost)}.`);
  }
  if (maxTokens !== undefined && tokens >= maxTokens) {
    return limit("max_tokens", `Used ${formatCount(tokens)} of the ${plural(maxTokens, "token")} allowed.`);
  }
  return maxTime !== undefined && elapsedMs >= maxTime ? outOfTime(maxTime) : undefined;
}

/** What counts against the caps, with the spend of the runs that share them. */
export function budgetUsed(
  { spentByOthers, spentUsd, totals, usage }: RunState,
  path: string,
): { spentUsd: number; byStep: number; tokens: number } {
  return {
    spentUsd: spentUsd + spentByOthers.usd,
    byStep: totals.get(path)?.spentUsd ?? 0,
    tokens: totalTokens(usage) + spentByOthers.tokens,
  };
}

export function outOfTime(maxTime: number): Ending {
  return limit("max_time", `The ${formatDuration(maxTime)} allowed ran out.`);
}

/** 0 is no limit. */
export function iterationLimit(settings: Settings, step: AgentStep): number {
  return step.runs ?? step.maxIterations ?? settings.maxIterations;
}

export function exhaustedIterations(
  { spec }: RunState,
  step: AgentStep,
  { attempts }: StepProgress,
): Ending | undefined {
  const most = iterationLimit(spec.settings, step);
  if (most === 0 || attempts < most || step.runs !== undefined) return undefined;
  const subject = spec.goal.workflow ? `The step ${step.id} is not` : "Not";
  return limit("max_iterations", `${subject} complete after ${plural(attempts, "iteration")}.`);
}

export function exhaustedCycles(settings: Settings, flow: Flow, { cycle }: FlowProgress): Ending | undefined {
  const most = flow.maxCycles ?? settings.maxCycles;
  return most > 0 && cycle >= most ? limit("max_cycles", `Not complete after ${plural(cycle, "cycle")}.`) : undefined;
}

export function exhaustedActivations({ maxActivations }: Flow, { activations }: FlowProgress): Ending | undefined {
  const runs = Object.entries(activations).reduce((sum, [id, count]) => sum + (isClosing(id) ? 0 : count), 0);
  if (!maxActivations || runs < maxActivations) return undefined;
  return limit("max_iterations", `Not complete after ${plural(runs, "run")} of its steps.`);
}

export function usedUp({ id, maxActivations }: Step, { activations }: FlowProgress): Ending | undefined {
  if (!maxActivations || (entryOf(activations, id) ?? 0) < maxActivations) return undefined;
  return limit("max_cycles", `The step ${id} has run ${plural(maxActivations, "time")}, which is all that it may.`);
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
