import { entryOf } from "../journal/flow-progress.js";
import type { StepProgress } from "../journal/progress.js";
import type { Ending } from "../journal/result.js";
import type { RunState } from "../journal/state.js";
import { declaredEvents, follow } from "../workflow/routing.js";
import { type AgentStep, OUTCOME } from "../workflow/workflow.js";
import { refusedRun, refusedStep, stall, withEvidence } from "./breaker.js";
import { questionIn } from "./completion.js";
import { hasTriedEveryEffort } from "./effort.js";
import { exhaustedBudget, exhaustedIterations } from "./limits.js";
import { type FlowEnd, finish, finishStep, giveUp, type Move } from "./moves.js";
import { type AgentAt, flowOf, progressOf } from "./position.js";

const NEEDS_MODEL: Ending = {
  status: "stalled",
  reason: "refused",
  detail:
    "The work was accepted, but a check, a hook or CI then refused it. Accepting calls no model; a resume has one repair it.",
};

export function decideAgent(state: RunState, at: AgentAt): Move | FlowEnd {
  const progress = progressOf(state, at);
  // Judging a reply that is already paid for costs no tokens.
  const isRetried = progress.retrial && progress.last && state.instructionsHeard === state.instructions.length;
  if (progress.phase === "reviewing" || isRetried) return { type: "review", at };
  const verdict = progress.phase === "idle" ? verdictOf(state, at, progress) : undefined;
  if (verdict) return verdict;
  if (state.isAccepting) return finish(NEEDS_MODEL);
  const budget = exhaustedBudget(state, at);
  if (budget) return finish(budget);
  return progress.phase === "conversing" ? { type: "converse", at } : decideNextIteration(state, at, progress);
}

/** Whether the step goes on until the model signals, rather than for a number of runs. */
export function waitsForSignal(step: AgentStep): boolean {
  if (step.runs !== undefined) return false;
  return step.promise !== undefined || step.signalFiles !== undefined || declaredEvents(step).length > 0;
}

function verdictOf(state: RunState, at: AgentAt, progress: StepProgress): Move | FlowEnd | undefined {
  const { step } = at;
  const { last, attempts, changedFiles, ended } = progress;
  if (last?.outcome === "blocked") {
    const question = last.handover?.payload || questionIn(ended?.text ?? "");
    return giveUp({ status: "needs_input", reason: "blocked", detail: "The model needs a person.", question });
  }
  const wasRefused = progress.streaks.refused > 0;
  const hasRun = !waitsForSignal(step) && attempts >= (step.runs ?? 1) && last !== undefined && !wasRefused;
  if (last?.outcome !== "completed" && !hasRun) return undefined;
  const handover = last?.handover ?? {
    outcome: last?.outcome === "completed" ? OUTCOME.done : OUTCOME.ran,
    payload: "",
  };
  const idleRuns = (entryOf(flowOf(state, at.within).unchangedRuns, step.id) ?? 0) + 1;
  if (step.patience && !changedFiles && idleRuns >= step.patience)
    return finishStep(at, OUTCOME.unchanged, handover.payload);
  return { type: "finishStep", at, handover };
}

function decideNextIteration(state: RunState, at: AgentAt, progress: StepProgress): Move | FlowEnd {
  const { step, group, within } = at;
  const iterations = exhaustedIterations(state, step, progress);
  if (iterations) {
    const isRouted = follow(within.flow, group ?? step, OUTCOME.exhausted) !== undefined;
    return isRouted ? finishStep(at, OUTCOME.exhausted, iterations.detail) : giveUp(iterations);
  }
  const refused = refusedStep(progress);
  const stuck = refused ?? stall(state.spec.settings, step, progress);
  const mayEscalate = state.spec.settings.escalate && !state.escalated;
  if (mayEscalate && (stuck || hasTriedEveryEffort(state, at))) return { type: "escalate", scope: at.scope };
  if (stuck) return giveUp(refused ?? withEvidence(stuck, progress));
  const hopeless = refusedRun(state.refusals);
  return hopeless ? finish(hopeless) : { type: "startIteration", at };
}
