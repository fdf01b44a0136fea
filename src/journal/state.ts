import type { Usage } from "../../providers/contract.js";
import { addUsage, NO_USAGE, visibleText } from "../../providers/messages.js";
import type { Charge, CheckpointRecord, JournalEvent } from "./events.js";
import { advanceProgress, NO_STREAKS, type StepProgress, startProgress } from "./progress.js";
import type { Ending, RunResult } from "./result.js";
import { isBetter, type Score, scoreOf } from "./scores.js";
import type { RunSpec } from "./spec.js";

export interface FileHistory {
  start: string;
  /** `start` with the user's own later edits: what tests and protected files are held to. */
  originals: string;
  last: Pick<CheckpointRecord, "commit" | "tree">;
  /** Whether `last` is known to hold all of the run's work: no tool or check has started since. */
  settled: boolean;
  /** Every path that the run changed at some time. */
  touched: string[];
}

/** A fold over the journal. It holds no conversation, so it stays small however long the run. */
export interface RunState {
  runId: string;
  spec: RunSpec;
  seq: number;
  startedAt: string;
  updatedAt: string;
  /** Leaves out the time between a stop and a resume. */
  elapsedMs: number;
  /** By the scope of each step that has started. */
  progress: Record<string, StepProgress>;
  instructions: { id: string; text: string }[];
  /** The model's last message. */
  text: string;
  usage: Usage;
  /** The sum of the known costs. */
  spentUsd: number;
  cost: "none" | "known" | "unknown";
  /** When the latest requests were made, as many as `maxCallsPerHour` allows. */
  requestTimes: number[];
  escalated: boolean;
  files?: FileHistory;
  best?: Score;
  stopping?: Ending;
  result?: RunResult;
}

/** Pure. Live runs, resume and the commands that read a run all share it. */
export function reduce(state: RunState | undefined, event: JournalEvent): RunState {
  if (event.type === "run.started") return start(event);
  if (!state) throw new Error("the first event is not run.started");
  const running = !state.result && event.type !== "run.resumed" && event.type !== "checkpoint.restored";
  const passedMs = running ? Math.max(0, Date.parse(event.at) - Date.parse(state.updatedAt)) : 0;
  const stamped = { ...state, seq: event.seq, updatedAt: event.at, elapsedMs: state.elapsedMs + passedMs };
  return apply(advanceStep(stamped, event), event);
}

/** The step that an event belongs to: its scope is that step's, or one of its iterations'. */
export function stepScope(state: RunState, scope: string): string {
  return Object.hasOwn(state.progress, scope) ? scope : scope.slice(0, Math.max(0, scope.lastIndexOf("/")));
}

export function iterationCount(state: RunState): number {
  return Object.values(state.progress).reduce((count, progress) => count + progress.iteration, 0);
}

export function knownCost(state: RunState): number | null {
  return state.cost === "known" ? state.spentUsd : null;
}

function start({ runId, spec, seq, at }: JournalEvent & { type: "run.started" }): RunState {
  return {
    runId,
    spec,
    seq,
    startedAt: at,
    updatedAt: at,
    elapsedMs: 0,
    progress: {},
    instructions: [],
    text: "",
    usage: { ...NO_USAGE },
    spentUsd: 0,
    cost: "none",
    requestTimes: [],
    escalated: false,
  };
}

function advanceStep(state: RunState, event: JournalEvent): RunState {
  const scope = stepScope(state, event.scope);
  const progress = state.progress[scope];
  if (!progress || !state.files) return state;
  const advanced = advanceProgress(progress, event, state.files.last.commit);
  return advanced === progress ? state : { ...state, progress: { ...state.progress, [scope]: advanced } };
}

function apply(state: RunState, event: JournalEvent): RunState {
  switch (event.type) {
    case "run.resumed":
      return resume(state, event.spec);
    case "run.stopping":
      return {
        ...state,
        stopping: state.stopping ?? { status: event.status, reason: event.reason, detail: event.detail },
      };
    case "run.finished":
      return { ...state, result: event.result };
    case "step.started": {
      if (!state.files) throw new Error("a step started before the first checkpoint");
      const progress = { ...state.progress, [event.scope]: startProgress(event.baseline, state.files.last) };
      if (event.baseline.length === 0) return { ...state, progress };
      return { ...state, progress, best: scoreOf(0, state.files.start, event.baseline) };
    }
    case "iteration.finished": {
      if (!event.checks || event.objection) return state;
      const score = scoreOf(event.iteration, event.commit, event.checks);
      return state.best && isBetter(state.best, score) ? state : { ...state, best: score };
    }
    case "instruction.added":
      return { ...state, instructions: [...state.instructions, { id: event.id, text: event.text }] };
    case "message":
      if (event.message.role !== "assistant") return state;
      return charge({ ...state, text: visibleText(event.message).trim() || state.text }, event);
    case "model.failed":
      return charge(state, event);
    case "model.requested": {
      const limit = state.spec.settings.maxCallsPerHour;
      return limit ? { ...state, requestTimes: [...state.requestTimes, Date.parse(event.at)].slice(-limit) } : state;
    }
    case "tool.started":
    case "check.started":
      return state.files?.settled ? { ...state, files: { ...state.files, settled: false } } : state;
    case "model.switched":
      if (event.reason !== "escalation") return state;
      return { ...mapOpenSteps(state, (progress) => ({ ...progress, streaks: NO_STREAKS })), escalated: true };
    case "checkpoint.saved":
      return { ...state, files: recordCheckpoint(state.files, event) };
    case "checkpoint.restored":
      return undo(state, event);
    default:
      return state;
  }
}

function charge(state: RunState, { usage, costUsd }: Charge): RunState {
  if (!usage) return state;
  const cost = typeof costUsd === "number" && state.cost !== "unknown" ? "known" : "unknown";
  return { ...state, usage: addUsage(state.usage, usage), spentUsd: state.spentUsd + (costUsd ?? 0), cost };
}

function recordCheckpoint(history: FileHistory | undefined, saved: CheckpointRecord): FileHistory {
  const last = { commit: saved.commit, tree: saved.tree };
  if (!history) return { start: saved.commit, originals: saved.commit, last, settled: true, touched: [] };
  const byRun = saved.reason !== "user" && saved.files.length > 0;
  return {
    ...history,
    originals: saved.originals ?? history.originals,
    last,
    settled: saved.reason === "end" || saved.reason === "user",
    touched: byRun ? [...new Set([...history.touched, ...saved.files])] : history.touched,
  };
}

/** A person who resumes has seen the question or the stall, so neither may end the run again by itself. */
function resume(state: RunState, spec: RunSpec): RunState {
  const seen = state.result?.status;
  const forgiven = mapOpenSteps(state, (progress) => ({
    ...progress,
    last: seen === "needs_input" ? undefined : progress.last,
    streaks: seen === "needs_input" || seen === "stalled" ? NO_STREAKS : progress.streaks,
  }));
  const sameModels =
    spec.providerId === state.spec.providerId && spec.settings.escalate === state.spec.settings.escalate;
  return { ...forgiven, spec, escalated: state.escalated && sameModels, stopping: undefined, result: undefined };
}

/** An open conversation, and what the checks last said, describe files that are no longer there. */
function undo(state: RunState, { commit, tree }: { commit: string; tree: string }): RunState {
  const reset = mapOpenSteps(state, (progress) => ({
    ...progress,
    phase: "idle",
    ended: undefined,
    last: undefined,
    latestChecks: [],
    failure: undefined,
    trees: [tree],
    streaks: NO_STREAKS,
  }));
  return { ...reset, files: state.files && { ...state.files, last: { commit, tree }, settled: true } };
}

function mapOpenSteps(state: RunState, change: (progress: StepProgress) => StepProgress): RunState {
  const entries = Object.entries(state.progress).map(([scope, progress]) => [
    scope,
    progress.phase === "finished" ? progress : change(progress),
  ]);
  return { ...state, progress: Object.fromEntries(entries) };
}
