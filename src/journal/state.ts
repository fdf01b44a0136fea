import { visibleText } from "../../providers/messages.js";
import type { CheckResult } from "../checks/contract.js";
import { NO_ACCOUNT } from "./account.js";
import { advanceDelivery, type DeliveryState, NO_DELIVERY } from "./delivery.js";
import type { Charge, JournalEvent } from "./events.js";
import { advanceFiles, type FileHistory } from "./file-history.js";
import { type Finding, withVerdicts } from "./findings.js";
import { entryOf, type FlowProgress } from "./flow-progress.js";
import { advancePauses, NO_PAUSES, type Pauses } from "./pauses.js";
import { advancePosition, mapFlows, mapOpenSteps } from "./position.js";
import { NO_STREAKS, type StepProgress } from "./progress.js";
import { advanceProof, NO_PROOF_STATE, type ProofState } from "./proof-state.js";
import { advanceRunRefusals, type RunRefusals } from "./refusals.js";
import { type Ending, type RunResult, type TaskReport, withProof } from "./result.js";
import { nearestScope } from "./scope.js";
import { isBetter, type Score, scoreOf } from "./scores.js";
import type { RunSpec } from "./spec.js";
import { addSpend, type MemberSpend, NO_SPEND, type Spend, spendBetween, spendOf } from "./spend.js";
import { passTime } from "./time.js";
import { advanceWindows, type Windows } from "./windows.js";

/** Enough to tell which files define the checks, however many tasks bring checks of their own. */
const MOST_BASELINES = 50;
const MOST_CAUTIONS = 20;

export interface StepTotals extends Spend {
  kind: string;
  runs: number;
  iterations: number;
}

/** A fold over the journal. It holds no conversation and no finished step, so it stays small however long the run. */
export interface RunState extends Spend, ProofState, DeliveryState {
  runId: string;
  spec: RunSpec;
  seq: number;
  startedAt: string;
  updatedAt: string;
  /** Leaves out the time between a stop and a resume, and sleep. */
  elapsedMs: number;
  iterations: number;
  /** The flows and steps that are under way, by scope. */
  flows: Record<string, FlowProgress>;
  progress: Record<string, StepProgress>;
  /** By a step's path. */
  totals: ReadonlyMap<string, StepTotals>;
  tasks: TaskReport[];
  /** By run id: the runs that this one has started. Their spend is part of its own. */
  members: Record<string, MemberSpend>;
  /** The requests whose end is not recorded. */
  openRequests: { scope: string; seq: number; provider: string }[];
  spentByOthers: { usd: number; tokens: number };
  findings: Finding[];
  cautions: string[];
  /** What failed commands may have missed, since the run last started or was resumed. */
  withheld: string[];
  /** The checks that the tasks of the latest list had in common. */
  listChecks: string[];
  instructions: { id: string; text: string }[];
  /** How many of them a conversation has held. */
  instructionsHeard: number;
  /** The model's last message. */
  text: string;
  /** When the latest requests were made, as many as `maxCallsPerHour` allows. */
  requestTimes: number[];
  escalated: boolean;
  windows: Windows;
  pauses: Pauses;
  refusals: RunRefusals;
  files?: FileHistory;
  /** The first result of each check. */
  baselines: CheckResult[];
  /** The latest results of checks, and the content they are for. `provenIn` is the flow whose needs they all meet. */
  checked?: { tree: string; checks: CheckResult[]; proven?: boolean; provenIn?: string };
  best?: Score;
  latest?: Score;
  stopping?: Ending;
  result?: RunResult;
}

/** Pure. Live runs, resume and the commands that read a run all share it. */
export function reduce(state: RunState | undefined, event: JournalEvent): RunState {
  if (event.type === "run.started") return start(event);
  if (!state) throw new Error("the first event is not run.started");
  const running = !state.result && !followsGap(event);
  const windows = advanceWindows(state.windows, event, state.spec);
  const pauses = advancePauses(state, event);
  const stamped = {
    ...state,
    windows,
    pauses,
    refusals: advanceRunRefusals(state.refusals, event),
    seq: event.seq,
    updatedAt: event.at,
    ...passTime(state, event, running),
  };
  const applied = apply(advanceDelivery(advanceProof(advancePosition(stamped, event), event), event), event);
  const files = advanceFiles(applied.files, event);
  return files === applied.files ? applied : { ...applied, files };
}

/** Whether no process of the run was alive in the time before this event. */
export function followsGap(event: JournalEvent): boolean {
  if (event.type === "checkpoint.saved") return event.late === true;
  return ["run.resumed", "undo.started", "checkpoint.restored"].includes(event.type);
}

function start({ runId, spec, seq, at }: JournalEvent & { type: "run.started" }): RunState {
  return {
    runId,
    spec,
    seq,
    startedAt: at,
    updatedAt: at,
    elapsedMs: 0,
    iterations: 0,
    flows: {},
    progress: {},
    totals: new Map(),
    tasks: [],
    members: {},
    openRequests: [],
    spentByOthers: { usd: 0, tokens: 0 },
    findings: [],
    cautions: [],
    withheld: [],
    listChecks: [],
    instructions: [],
    instructionsHeard: 0,
    text: "",
    ...NO_SPEND,
    ...NO_PROOF_STATE,
    ...NO_DELIVERY,
    requestTimes: [],
    escalated: false,
    windows: new Map(),
    pauses: NO_PAUSES,
    refusals: { iterations: 0 },
    baselines: [],
  };
}

function apply(state: RunState, event: JournalEvent): RunState {
  const tree = state.files?.last.tree ?? "";
  switch (event.type) {
    case "run.resumed":
      return resume(state, event.spec);
    case "run.stopping": {
      const { status, reason, detail, question, needs } = event;
      return { ...state, stopping: state.stopping ?? { status, reason, detail, question, ...(needs && { needs }) } };
    }
    case "run.finished":
      return { ...state, result: withProof(event.result) };
    case "workflow.started":
    case "task.started": {
      if (event.baseline.length === 0) return state;
      const listChecks = event.type === "task.started" ? (event.sharedChecks ?? []) : [];
      // Tasks have checks of their own, so their scores cannot be compared.
      const best = scoreOf(state.iterations, state.files?.last.commit ?? "", event.baseline);
      const checked = "origin" in event && event.origin ? undefined : { tree, checks: event.baseline };
      return { ...keepBaselines(state, event.baseline), listChecks, best, latest: best, checked };
    }
    case "baseline.taken":
      return keepBaselines(state, event.checks);
    case "step.opened":
      return keepBaselines(state, event.baseline);
    case "step.started":
      return changeTotals(state, event.scope, (totals) => ({ ...totals, kind: event.kind, runs: totals.runs + 1 }));
    case "iteration.started": {
      const counted = { ...state, iterations: event.iteration };
      return changeTotals(counted, event.scope, (totals) => ({ ...totals, iterations: totals.iterations + 1 }));
    }
    case "iteration.finished": {
      if (!event.checks) return state;
      const latest = scoreOf(event.iteration, event.commit, event.checks);
      const best = event.objection || (state.best && isBetter(state.best, latest)) ? state.best : latest;
      const checked =
        event.outcome === "completed" && state.checked?.tree === tree ? state.checked : { tree, checks: event.checks };
      return { ...state, best, latest, checked };
    }
    case "checks.proven": {
      const provenIn = event.whole ? nearestScope(state.flows, event.scope) : undefined;
      return { ...state, checked: { tree, checks: event.checks, proven: true, provenIn } };
    }
    case "event.published":
      return { ...state, findings: withVerdicts([...state.findings, ...(event.findings ?? [])], event.verdicts) };
    case "member.spent": {
      const { type, runId, at, seq, clockJumpMs, member, scope, ...spend } = event;
      const members = { ...state.members, [member]: spend };
      return bill({ ...state, members }, scope, spendBetween(state.members[member] ?? NO_SPEND, event));
    }
    case "budget.shared":
      return { ...state, spentByOthers: { usd: event.usd, tokens: event.tokens } };
    case "notice":
      if (event.withheld) return { ...state, withheld: [...new Set([...state.withheld, event.text])] };
      if (!event.caution) return state;
      return { ...state, cautions: [...new Set([...state.cautions, event.text])].slice(-MOST_CAUTIONS) };
    case "instruction.added":
      return { ...state, instructions: [...state.instructions, { id: event.id, text: event.text }] };
    case "message":
      if (event.instructions !== undefined) return { ...state, instructionsHeard: event.instructions };
      if (event.message.role !== "assistant") return state;
      return endRequest({ ...state, text: visibleText(event.message).trim() || state.text }, event);
    case "model.failed":
    case "model.abandoned":
      return endRequest(state, event);
    case "model.requested": {
      const { at, provider, scope, seq } = event;
      const limit = state.spec.settings.maxCallsPerHour;
      const requestTimes = limit ? [...state.requestTimes, Date.parse(at)].slice(-limit) : state.requestTimes;
      const others = state.openRequests.filter((open) => open.scope !== scope);
      return { ...state, requestTimes, openRequests: [...others, { scope, seq, provider }] };
    }
    case "task.finished":
      // As the last rung of `auto`, the stronger model is for one task.
      return state.spec.settings.reasoning === "auto" ? { ...state, escalated: false } : state;
    case "model.switched":
      return event.reason === "escalation" ? { ...forgiveStalls(state), escalated: true } : state;
    case "checkpoint.saved": {
      // A tick does not make the checks' results stale.
      const carried = event.reason === "record" &&
        state.checked?.tree === tree && { ...state.checked, tree: event.tree };
      return { ...state, checked: carried || state.checked };
    }
    case "checkpoint.restored":
      return undo(state, event.tree);
    default:
      return state;
  }
}

function endRequest(state: RunState, event: Charge & { scope: string }): RunState {
  const openRequests = state.openRequests.filter(({ scope }) => scope !== event.scope);
  return bill({ ...state, openRequests }, event.scope, spendOf(event));
}

function bill(state: RunState, scope: string, spend: Spend): RunState {
  return changeTotals(addSpend(state, spend), scope, (totals) => addSpend(totals, spend));
}

function changeTotals(state: RunState, scope: string, change: (totals: StepTotals) => StepTotals): RunState {
  const path = entryOf(state.progress, nearestScope(state.progress, scope) ?? "")?.path;
  if (path === undefined) return state;
  const totals = state.totals.get(path) ?? { ...NO_SPEND, kind: "", runs: 0, iterations: 0 };
  return { ...state, totals: new Map(state.totals).set(path, change(totals)) };
}

function keepBaselines(state: RunState, baseline: readonly CheckResult[]): RunState {
  const added = baseline.filter(({ command }) => !state.baselines.some((known) => known.command === command));
  return added.length === 0 ? state : { ...state, baselines: [...state.baselines, ...added].slice(0, MOST_BASELINES) };
}

/** A person who resumes has seen the question, the stall or the failure, so none may end the run again by itself. */
function resume(state: RunState, spec: RunSpec): RunState {
  const { status, reason } = state.result ?? {};
  const sawTheCause = status !== undefined && status !== "aborted";
  const steps = mapOpenSteps(
    status === "needs_input" || status === "stalled" ? forgiveStalls(state) : state,
    (step) => ({
      ...step,
      last: status === "needs_input" ? undefined : step.last,
      short: undefined,
      refusals: status === "stalled" ? { ...step.refusals, sinceReply: [] } : step.refusals,
      hasNewBudget: step.hasNewBudget || budgetOf(spec) !== budgetOf(state.spec),
      approved: step.approved || reason === "approval",
      list: reason === "tasks_blocked" || reason === "refusal" ? { ...step.list, blocked: [] } : step.list,
    }),
  );
  const flows = mapFlows(steps, (flow) => ({ ...flow, retry: flow.retry || sawTheCause }));
  const sameModels =
    spec.providerId === state.spec.providerId && spec.settings.escalate === state.spec.settings.escalate;
  return {
    ...flows,
    spec,
    escalated: state.escalated && sameModels,
    stopping: undefined,
    result: undefined,
    withheld: [],
  };
}

function budgetOf({ deadline, settings: { maxCost, maxTime, maxTokens } }: RunSpec): string {
  return [deadline, maxCost, maxTime, maxTokens].join();
}

function forgiveStalls(state: RunState): RunState {
  const steps = mapOpenSteps(state, (progress) => ({ ...progress, streaks: NO_STREAKS }));
  return mapFlows(steps, (flow) => ({ ...flow, idleCycles: 0, thisCycle: { ...flow.thisCycle, worked: false } }));
}

/** An open conversation, and what the checks last said, describe files that are no longer there. */
function undo(state: RunState, tree: string): RunState {
  const reset = mapOpenSteps(forgiveStalls(state), (progress) => ({
    ...progress,
    phase: "idle",
    ended: undefined,
    account: NO_ACCOUNT,
    last: undefined,
    latestChecks: [],
    failure: undefined,
    trees: [tree],
  }));
  return { ...reset, latest: undefined };
}
