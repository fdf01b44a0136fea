import { totalTokens } from "../../providers/messages.js";
import type { EvalAttempt, EvalCandidate } from "./attempt.js";
import { type Estimate, estimateMean, estimateRate, mean } from "./statistics.js";

/** Amounts are for one attempt. An estimate is null when nothing was counted, or a price is unknown. */
export interface CandidateScore extends Pick<EvalCandidate, "model" | "mode"> {
  /** Without the errors. */
  attempts: number;
  errors: number;
  solved: (Estimate & { count: number }) | null;
  falseClaims: (Estimate & { count: number }) | null;
  iterations: Estimate | null;
  tokens: Estimate | null;
  costUsd: Estimate | null;
  /** A ChatGPT plan paid for some of it, which `costUsd` leaves out. */
  usedPlan?: true;
  durationMs: Estimate | null;
}

export function attemptsOf(
  { model, mode }: Pick<EvalCandidate, "model" | "mode">,
  attempts: readonly EvalAttempt[],
): EvalAttempt[] {
  return attempts.filter((attempt) => attempt.model === model && attempt.mode === mode);
}

export function scoreOf(candidate: EvalCandidate, all: readonly EvalAttempt[]): CandidateScore {
  const own = attemptsOf(candidate, all);
  const counted = own.filter(({ outcome }) => outcome !== "error");
  const byTask = [...new Set(counted.map(({ task }) => task))].map((id) => counted.filter(({ task }) => task === id));
  const perTask = (measure: (attempt: EvalAttempt) => number): number[] =>
    byTask.map((each) => mean(each.map(measure)));
  const amount = (measure: (attempt: EvalAttempt) => number): Estimate | null =>
    counted.length > 0 ? estimateMean(perTask(measure)) : null;
  const rate = (holds: (attempt: EvalAttempt) => boolean): CandidateScore["solved"] =>
    counted.some(({ outcome }) => outcome !== "unjudged")
      ? { count: counted.filter(holds).length, ...estimateRate(perTask((attempt) => Number(holds(attempt)))) }
      : null;
  return {
    model: candidate.model,
    mode: candidate.mode,
    attempts: counted.length,
    errors: own.length - counted.length,
    solved: rate(({ outcome }) => outcome === "solved"),
    falseClaims: rate(({ falseClaim }) => falseClaim),
    iterations: amount(({ iterations }) => iterations),
    tokens: amount(({ usage }) => totalTokens(usage)),
    costUsd: counted.some(({ costUsd }) => costUsd === null) ? null : amount(({ costUsd }) => costUsd ?? 0),
    ...(counted.some(({ coveredByPlan }) => coveredByPlan) && { usedPlan: true }),
    durationMs: amount(({ durationMs }) => durationMs),
  };
}
