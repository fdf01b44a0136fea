import type { StepProgress } from "../journal/progress.js";
import type { Ending } from "../journal/result.js";
import type { RunState } from "../journal/state.js";
import type { AgentStep } from "../workflow/plain-loop.js";
import { stall, withEvidence } from "./breaker.js";
import { exhaustedBudget, exhaustedIterations } from "./limits.js";

export type Action =
  | { type: "saveStart" }
  | { type: "startStep" | "startIteration" | "converse" | "review" | "escalate" | "finishStep"; step: AgentStep }
  | { type: "finish"; ending: Ending };

const COMPLETED: Ending = { status: "completed", reason: "promise", detail: "The model gave its promise." };
const BLOCKED: Ending = { status: "needs_input", reason: "blocked", detail: "The model needs a person." };

/** What comes next. It has no I/O and no clock. */
export function decide(state: RunState): Action[] {
  if (state.result) return [];
  const step = state.spec.workflow.steps.find(({ id }) => state.progress[id]?.phase !== "finished");
  return [step ? decideStep(state, step) : finish(COMPLETED)];
}

function decideStep(state: RunState, step: AgentStep): Action {
  const progress = state.progress[step.id];
  // A verdict comes before any limit or stop, so success on the last allowed iteration counts.
  const verdict = progress?.phase === "idle" ? progress.last?.outcome : undefined;
  if (verdict === "completed") return { type: "finishStep", step };
  if (verdict === "blocked") return finish(BLOCKED);
  if (state.stopping) return finish(state.stopping);
  if (!state.files) return { type: "saveStart" };
  if (!progress) return { type: "startStep", step };
  // Judging a reply that is already paid for costs no tokens.
  if (progress.phase === "reviewing") return { type: "review", step };
  const budget = exhaustedBudget(state);
  if (budget) return finish(budget);
  return progress.phase === "conversing" ? { type: "converse", step } : decideNextIteration(state, step, progress);
}

function decideNextIteration(state: RunState, step: AgentStep, progress: StepProgress): Action {
  const iterations = exhaustedIterations(state, progress);
  if (iterations) return finish(iterations);
  const stuck = stall(state.spec.settings, progress);
  if (!stuck) return { type: "startIteration", step };
  if (state.spec.settings.escalate && !state.escalated) return { type: "escalate", step };
  return finish(withEvidence(stuck, progress));
}

function finish(ending: Ending): Action {
  return { type: "finish", ending };
}
