import { totalTokens } from "../../providers/messages.js";
import type { Attempt, Entrant } from "./attempt.js";
import { type Estimate, estimateMean, estimateRate, mean } from "./statistics.js";

/** Amounts are for one attempt. An estimate is null when nothing was counted, or a price is unknown. */
export interface Score extends Pick<Entrant, "model" | "mode"> {
  /** Without the errors. */
  attempts: number;
  errors: number;
  solved: (Estimate & { count: number }) | null;
  falseClaims: (Estimate & { count: number }) | null;
  iterations: Estimate | null;
  tokens: Estimate | null;
  costUsd: Estimate | null;
  durationMs: Estimate | null;
}

export function attemptsOf({ model, mode }: Pick<Entrant, "model" | "mode">, attempts: readonly Attempt[]): Attempt[] {
  return attempts.filter((attempt) => attempt.model === model && attempt.mode === mode);
}

export function scoreOf(entrant: Entrant, all: readonly Attempt[]): Score {
  const own = attemptsOf(entrant, all);
  const counted = own.filter(({ outcome }) => outcome !== "error");
  const byTask = [...new Set(counted.map(({ task }) => task))].map((id) => counted.filter(({ task }) => task === id));
  const perTask = (measure: (attempt: Attempt) => number): number[] => byTask.map((each) => mean(each.map(measure)));
  const amount = (measure: (attempt: Attempt) => number): Estimate | null =>
    counted.length > 0 ? estimateMean(perTask(measure)) : null;
  const rate = (holds: (attempt: Attempt) => boolean): Score["solved"] =>
    counted.some(({ outcome }) => outcome !== "unjudged")
      ? { count: counted.filter(holds).length, ...estimateRate(perTask((attempt) => Number(holds(attempt)))) }
      : null;
  return {
    model: entrant.model,
    mode: entrant.mode,
    attempts: counted.length,
    errors: own.length - counted.length,
    solved: rate(({ outcome }) => outcome === "solved"),
    falseClaims: rate(({ falseClaim }) => falseClaim),
    iterations: amount(({ iterations }) => iterations),
    tokens: amount(({ usage }) => totalTokens(usage)),
    costUsd: counted.some(({ costUsd }) => costUsd === null) ? null : amount(({ costUsd }) => costUsd ?? 0),
    durationMs: amount(({ durationMs }) => durationMs),
  };
}
