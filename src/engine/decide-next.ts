// Between two steps of a flow: which one follows, whether that begins a cycle, and when the flow is over.
import { CYCLE_GATE, entryOf, type FlowProgress } from "../journal/flow-progress.js";
import type { Ending } from "../journal/result.js";
import { childScope } from "../journal/scope.js";
import type { RunState } from "../journal/state.js";
import { abbreviate } from "../units.js";
import { declares, firstStep, follow, isOwnOutcome, namedRoute, repairerOf } from "../workflow/routing.js";
import { COMMIT_STEP, isClosing, PROOF_STEP, REPAIR_STEP, STALE, TICK_STEP } from "../workflow/steps.js";
import { END, type Flow, NEXT, OUTCOME, type Step } from "../workflow/workflow.js";
import { idleCycles, withFailedCommand } from "./breaker.js";
import { beforeClosing } from "./decide-closing.js";
import { exhaustedActivations, exhaustedCycles, usedUp } from "./limits.js";
import { type FlowEnd, giveUp, type Move } from "./moves.js";
import { type FlowAt, flowChecks, flowOf } from "./position.js";

/** A hook and a check that both rewrite files could go round for ever. */
const MOST_PROOFS = 3;

export function decideNextStep(state: RunState, within: FlowAt): Move | FlowEnd {
  const { flow } = within;
  const progress = flowOf(state, within);
  const { last, reopen } = progress;
  if (reopen) {
    const repairer = flow.closing?.find(({ id }) => id === REPAIR_STEP)?.id ?? repairerOf(flow);
    return reopen === "rework" && repairer ? startStep(state, within, stepOf(flow, repairer)) : close(state, within, 0);
  }
  if (last && last.step !== CYCLE_GATE && isClosing(last.step)) return afterClosingStep(state, within, last);
  const target = targetOf(flow, progress);
  if (target !== undefined) return enter(state, within, target);
  if (!last) throw new Error("The workflow has no step to begin with.");
  return progress.retry ? startStep(state, within, stepOf(flow, last.step)) : giveUp(deadEnd(last));
}

/** The events that the flow requires and has not yet seen. */
export function missingEvents({ requiredEvents = [] }: Flow, { outcomes }: FlowProgress): string[] {
  return requiredEvents.filter((event) => !outcomes.includes(event));
}

function targetOf(flow: Flow, { last }: FlowProgress): string | undefined {
  if (!last) return firstStep(flow);
  if (last.step === CYCLE_GATE) return END;
  const step = stepOf(flow, last.step);
  const { outcome, target } = last;
  const isOwn =
    step.kind !== "agent" || isOwnOutcome(outcome) || declares(step, outcome) || step.id === flow.coordinator;
  const isGiven =
    step.kind === "agent" && [step.defaultEvent, ...Object.values(step.signalFiles ?? {})].includes(outcome);
  // A builder that publishes the reviewer's approval must not be believed.
  if (!isOwn && !isGiven) return flow.coordinator;
  const asked = !namedRoute(step, outcome) && flow.steps.find(({ id, triggers }) => id === target && triggers);
  return asked ? asked.id : follow(flow, step, outcome);
}

function enter(state: RunState, within: FlowAt, target: string, passed: readonly string[] = []): Move | FlowEnd {
  if (target === END) return close(state, within, 0);
  const { flow } = within;
  const progress = flowOf(state, within);
  const step = stepOf(flow, target);
  const stop = (ending: Ending): FlowEnd => giveUp(withFailedCommand(ending, flow, progress));
  const spent = usedUp(step, progress);
  if (spent) {
    if (isClosing(step.id)) return progress.retry ? startStep(state, within, step) : giveUp(unrepaired(progress));
    const instead = passed.includes(step.id) ? undefined : follow(flow, step, OUTCOME.exhausted);
    return instead === undefined ? stop(spent) : enter(state, within, instead, [...passed, step.id]);
  }
  if (isClosing(step.id)) return startStep(state, within, step);
  const activations = exhaustedActivations(flow, progress);
  if (activations) return stop(activations);

  const beginsCycle = (progress.visited?.includes(step.id) ?? true) || (progress.cycle === 0 && flow.cycleGate);
  if (!beginsCycle) return startStep(state, within, step);
  const { settings } = state.spec;
  const cycles = exhaustedCycles(settings, flow, progress);
  if (cycles) return stop(cycles);
  // A flow that says how patient to be has its own way out.
  const stuck = flow.steps.some((each) => each.kind === "agent" && each.patience)
    ? undefined
    : idleCycles(settings, progress);
  if (!stuck) return { type: "startCycle", within };
  return settings.escalate && !state.escalated ? { type: "escalate", scope: within.scope } : stop(stuck);
}

function afterClosingStep(state: RunState, within: FlowAt, last: NonNullable<FlowProgress["last"]>): Move | FlowEnd {
  const { flow } = within;
  const step = stepOf(flow, last.step);
  const index = flow.closing?.indexOf(step) ?? 0;
  const route = namedRoute(step, last.outcome) ?? (last.outcome === OUTCOME.done ? NEXT : undefined);
  const hasCommitted = step.id === COMMIT_STEP && route === NEXT;
  if (last.outcome === STALE || (hasCommitted && isStale(state, within))) return close(state, within, 0);
  if (route === NEXT) return close(state, within, step.triggers ? 0 : index + 1);
  // What a merge of the base broke is no fault of the workflow's steps, and a list has none left to mend it.
  const fallback = state.values["git.merge"] ? REPAIR_STEP : repairerOf(flow);
  const repairer = route === undefined && last.outcome !== OUTCOME.blocked ? fallback : route;
  if (repairer) return enter(state, within, repairer);
  return flowOf(state, within).retry ? close(state, within, 0) : giveUp(deadEnd(last));
}

/** Starts the next of the runtime's own steps. The proof is left out while the last one still holds. */
function close(state: RunState, within: FlowAt, from: number): Move | FlowEnd {
  const closing = within.flow.closing ?? [];
  const proven = isProven(state, within);
  const next = closing.slice(from).find(({ id, triggers }) => !triggers && (id !== PROOF_STEP || !proven));
  const first = within.scope === "" && beforeClosing(state, next?.id);
  if (first) return first;
  if (!next) return { type: "endFlow" };
  return startStep(state, within, next.id === TICK_STEP && !proven ? stepOf(within.flow, PROOF_STEP) : next);
}

/** Whether files changed after the proof, as by a hook that formats or a rebase, and it is to be made again. */
export function isStale(state: RunState, within: FlowAt): boolean {
  return !isProven(state, within) && (flowOf(state, within).activations[PROOF_STEP] ?? 0) < MOST_PROOFS;
}

function isProven(state: RunState, within: FlowAt): boolean {
  const progress = flowOf(state, within);
  if (missingEvents(within.flow, progress).length > 0) return false;
  if (flowChecks(state, within).length === 0 && !progress.assignment?.task.requiredFiles.length) return true;
  const { tree, provenIn } = state.checked ?? {};
  // Where a flow is nothing but its tasks, the last task's proof covers the run's checks.
  const byItsTasks = within.flow.steps.length === 1 && within.flow.steps[0]?.kind === "each" && provenIn !== undefined;
  return tree === state.files?.last.tree && (provenIn === within.scope || byItsTasks);
}

function startStep(state: RunState, within: FlowAt, step: Step): Move {
  const earlier = entryOf(flowOf(state, within).activations, step.id) ?? 0;
  const scope = childScope(within.scope, earlier === 0 ? step.id : `${step.id}~${earlier + 1}`);
  return { type: "startStep", at: { step, scope, path: childScope(within.path, step.id), within } };
}

function stepOf({ steps, closing = [] }: Flow, id: string): Step {
  const step = steps.find((candidate) => candidate.id === id) ?? closing.find((candidate) => candidate.id === id);
  if (!step) throw new Error(`The workflow has no step "${id}".`);
  return step;
}

function deadEnd({ step, outcome, payload }: NonNullable<FlowProgress["last"]>): Ending {
  const said = payload ? `\n${payload.length > 4096 ? abbreviate(payload, 4096) : payload}` : "";
  if (outcome === OUTCOME.blocked)
    return { status: "needs_input", reason: "blocked", detail: `The step ${step} needs a person.`, question: payload };
  if (step === PROOF_STEP)
    return {
      status: "stalled",
      reason: "unproven",
      detail: `The work is not proven, and no step can repair it.${said}`,
    };
  if (outcome === OUTCOME.failed)
    return { status: "failed", reason: "step_failed", detail: `The step ${step} failed.${said}` };
  return { status: "stalled", reason: "event_not_taken", detail: `No step takes "${outcome}" from ${step}.${said}` };
}

function unrepaired({ last }: FlowProgress): Ending {
  const detail = `The work is still refused after all the repairs allowed. A resume tries once more.\n${last?.payload ?? ""}`;
  return { status: "stalled", reason: "refused", detail: detail.slice(0, 4096).trim() };
}
