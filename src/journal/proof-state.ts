// Folds the facts about a run's proof: its verdicts, what the model stood by, and what a person accepted.
import type { CheckResult, Declaration, Doubt, Proof } from "../checks/contract.js";
import type { Addendum, InheritedEdits, JournalEvent } from "./events.js";
import { type CheckRound, entryOf } from "./flow-progress.js";
import { changeFlow, mapFlows, mapOpenSteps } from "./position.js";
import { CHECK_TIMEOUT, noProof, REVIEW } from "./result.js";
import { nearestScope } from "./scope.js";
import type { RunSpec } from "./spec.js";
import type { RunState } from "./state.js";

const MOST_ROUNDS = 30;
const MOST_RETAKEN = 20;

export interface ProofState {
  /** The latest verdict, unless that of a finished task, and the content that it is for. */
  judged?: { proof: Proof; tree: string; task?: string; unchanged?: true };
  declarations: Declaration[];
  /** Declared for one step, where the proof of its flow would not find them again. */
  carriedDoubts: Doubt[];
  addenda: Partial<Record<"tasks" | "probe" | "commit", Addendum>>;
  retaken: { from: string; check: CheckResult }[];
  inherited?: InheritedEdits;
  /** `agentloop accept` is finishing the run, and no model may be called. */
  isAccepting?: boolean;
  /** The time limit that a check has run into at the start. A person who resumes with the same means it. */
  timedOutAt?: number;
}

export const NO_PROOF_STATE: ProofState = { declarations: [], carriedDoubts: [], addenda: {}, retaken: [] };

/** `state` is from before the event was applied to anything but the flows and steps. */
export function advanceProof(state: RunState, event: JournalEvent): RunState {
  const tree = state.files?.last.tree ?? "";
  const scope = nearestScope(state.flows, event.scope) ?? "";
  const remember = (round: CheckRound): RunState =>
    changeFlow(state, scope, (flow) => ({ ...flow, history: [...flow.history, round].slice(-MOST_ROUNDS) }));
  switch (event.type) {
    case "workflow.started":
    case "task.started":
      if ("origin" in event && event.origin) return state;
      return remember({ iteration: 0, before: tree, after: tree, checks: event.baseline });
    case "iteration.finished":
      if (!event.checks) return state;
      return remember({ iteration: event.iteration, before: event.tree, after: tree, checks: event.checks });
    case "proof.judged": {
      const { proof, unchanged, partial } = event;
      const task = entryOf(state.flows, scope)?.assignment?.task.id;
      const carried = partial
        ? proof.doubts.filter(({ kind, status }) => status === "declared" && kind !== "old_failure")
        : [];
      const judged = changeFlow(state, scope, (flow) => ({ ...flow, judged: { proof, unchanged } }));
      return {
        ...judged,
        judged: { proof, tree, task, unchanged },
        carriedDoubts: [...state.carriedDoubts, ...carried],
      };
    }
    case "checks.proven": {
      // A journal from before verdicts were recorded says only that the checks passed.
      if (event.checks.length === 0 || entryOf(state.flows, scope)?.judged) return state;
      return advanceProof(state, { ...event, type: "proof.judged", proof: { ...noProof(), level: "unbroken" } });
    }
    case "tool.started":
      if (entryOf(state.flows, scope)?.toolsUsed.includes(event.name)) return state;
      return changeFlow(state, scope, (flow) => ({ ...flow, toolsUsed: [...flow.toolsUsed, event.name] }));
    case "task.finished":
      return event.status === "done" ? { ...state, judged: undefined } : state;
    case "proof.extended": {
      const { part, key, doubts, probe } = event;
      return { ...state, addenda: { ...state.addenda, [part]: { key, doubts, probe } } };
    }
    case "claim.questioned":
      return changeFlow(state, scope, (flow) => ({ ...flow, questioned: true }));
    case "review.declared": {
      const { reason, task, doubts } = event;
      return { ...state, declarations: [...state.declarations, { reason, task, doubts }] };
    }
    case "review.accepted": {
      const declarations = state.declarations.map((each): Declaration => ({ ...each, accepted: true }));
      const closing = changeFlow(state, "", (flow) => ({ ...flow, reopen: flow.reopen && "close" }));
      return { ...closing, declarations, isAccepting: true };
    }
    case "instruction.added":
      return state.isAccepting
        ? state
        : changeFlow(state, "", (flow) => ({ ...flow, reopen: flow.reopen && "rework" }));
    case "checks.changed": {
      const { checks, auto, results } = event;
      const spec = { ...state.spec, goal: { ...state.spec.goal, checks, auto } };
      const told = results ? mapOpenSteps(state, (step) => ({ ...step, latestChecks: results })) : state;
      return { ...told, spec, checked: undefined };
    }
    case "baseline.taken": {
      const retaken = [...state.retaken, ...event.checks.map((check) => ({ from: event.from, check }))];
      return { ...state, retaken: retaken.slice(-MOST_RETAKEN) };
    }
    case "tests.inherited":
      return { ...state, inherited: { run: event.run, commit: event.commit, files: event.files } };
    case "checkpoint.saved":
      if (event.reason === "user") return withUserEdits(state, event.files);
      // A tick does not make the verdict stale.
      return event.reason === "record" && state.judged?.tree === tree
        ? { ...state, judged: { ...state.judged, tree: event.tree } }
        : state;
    case "run.resumed":
      return resume(state, event.spec);
    default:
      return state;
  }
}

function withUserEdits(state: RunState, edited: readonly string[]): RunState {
  const { inherited } = state;
  const files = inherited?.files.filter((path) => !edited.includes(path)) ?? [];
  return { ...state, inherited: inherited && { ...inherited, files } };
}

function resume(state: RunState, spec: RunSpec): RunState {
  const reason = state.result?.reason;
  const termsOf = ({ goal, settings }: RunSpec): string => {
    const { allowOldFailures, allowTestChanges, requireProof, checkTimeout, passEnv, testReports = [] } = settings;
    const switches = [allowOldFailures, allowTestChanges, requireProof].map(Boolean);
    return JSON.stringify([goal.checks, switches, checkTimeout, passEnv, testReports]);
  };
  const hasNewTerms = termsOf(spec) !== termsOf(state.spec);
  const steps = mapOpenSteps(state, (step) => ({
    ...step,
    retrial: step.retrial || (hasNewTerms && step.last?.outcome === "rejected"),
  }));
  // Under other terms, an earlier failure on the same files is no sign of a flaky test.
  const flows = hasNewTerms ? mapFlows(steps, (flow) => ({ ...flow, history: [] })) : steps;
  const reopened = reason === REVIEW ? changeFlow(flows, "", (flow) => ({ ...flow, reopen: "close" })) : flows;
  const timedOutAt = reason === CHECK_TIMEOUT ? state.spec.settings.checkTimeout : state.timedOutAt;
  // What a withheld variable hid shows only when the checks run again.
  const checked = hasNewTerms && reason === REVIEW ? undefined : state.checked;
  return { ...reopened, checked, isAccepting: false, timedOutAt };
}
