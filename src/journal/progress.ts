import type { Reasoning } from "../../providers/contract.js";
import type { CheckResult } from "../checks/contract.js";
import { type Account, advanceAccount, NO_ACCOUNT } from "./account.js";
import type { ConversationEnd, Fact, Handover, IterationReport, RestoreReason } from "./events.js";
import { advanceStepRefusals, NO_REFUSALS, type StepRefusals } from "./refusals.js";
import type { Ending } from "./result.js";
import { isBetter, scoreOf } from "./scores.js";

/** How many iterations in a row have shown each sign of being stuck. */
export interface Streaks {
  unchanged: number;
  sameFailure: number;
  flips: number;
  /** It ended in a refusal, and changed no file. */
  refused: number;
}

/** One run of a step, while it is under way. */
export interface StepProgress {
  step: string;
  path: string;
  /** Whether its job is to change files. */
  writes: boolean;
  /** The checkpoint that the step began at. */
  origin: string;
  opened: boolean;
  phase: "idle" | "conversing" | "reviewing";
  /** How many iterations it has begun. */
  attempts: number;
  /** The run's number for the iteration under way, or else the last one. */
  iteration: number;
  /** Replies in this iteration. */
  turns: number;
  /** What `--reasoning auto` chose for this conversation. */
  reasoning?: Reasoning;
  /** Set once its next request has been found not to fit under a cap, until a resume. */
  short?: Ending;
  /** A resume has changed the budget since the model was last told something. */
  hasNewBudget?: boolean;
  instructionsSeen: number;
  /** The checkpoint that this iteration started from. */
  startedFrom: string;
  /** Files that were put back since the model was last told. */
  restored: { files: string[]; reason: RestoreReason }[];
  /** Some of the files that the user has edited in this iteration, since the model was last told. */
  editedByUser: string[];
  /** The latest event of this iteration. */
  published?: Handover & { final?: true };
  ended?: { cause: ConversationEnd; text: string; turns: number };
  /** Of the iteration under way, or else the last one; and of the one before that. */
  account: Account;
  earlierAccount: Account;
  /** Cleared once a person has answered or undone it, so that it cannot end the run again. */
  last?: IterationReport;
  /** `last` was refused under terms that a resume has changed, so it is judged again. */
  retrial?: boolean;
  baseline: CheckResult[];
  latestChecks: CheckResult[];
  failure?: string;
  changedFiles: boolean;
  /** The two most recent distinct contents of the workspace, oldest first. */
  trees: string[];
  streaks: Streaks;
  refusals: StepRefusals;
  /** Of a parallel step: its branches that have ended. */
  branches: Record<string, Handover>;
  approved?: boolean;
  list: ListProgress;
}

/** How far a step has come through its task list. */
export interface ListProgress {
  started: number;
  /** The scope of the task under way. */
  open?: string;
  /** The tasks that it has given up on since the run was last resumed. */
  blocked: { id: string; reason: string; question?: string }[];
  /** The changes of the last task, if that was blocked. They stay until another task needs a clean start. */
  leftover?: { id: string; origin: string; baseline: CheckResult[]; touched: string[]; iterations: number };
}

const MOST_NAMED = 100;

export const NO_STREAKS: Streaks = { unchanged: 0, sameFailure: 0, flips: 0, refused: 0 };

export function startProgress(
  { step, path, kind, readOnly }: Fact & { type: "step.started" },
  from: { commit: string; tree: string },
  latestChecks: CheckResult[],
): StepProgress {
  return {
    step,
    path,
    writes: kind === "agent" && !readOnly,
    origin: from.commit,
    opened: false,
    phase: "idle",
    attempts: 0,
    iteration: 0,
    turns: 0,
    instructionsSeen: 0,
    startedFrom: from.commit,
    restored: [],
    editedByUser: [],
    account: NO_ACCOUNT,
    earlierAccount: NO_ACCOUNT,
    baseline: [],
    latestChecks,
    changedFiles: false,
    trees: [from.tree],
    streaks: NO_STREAKS,
    refusals: NO_REFUSALS,
    branches: {},
    list: { started: 0, blocked: [] },
  };
}

export function advanceProgress(
  before: StepProgress,
  fact: Fact,
  last: { commit: string; tree: string },
): StepProgress {
  const account = advanceAccount(before.account, fact);
  const refusals = advanceStepRefusals(before.refusals, fact);
  const progress =
    account === before.account && refusals === before.refusals ? before : { ...before, account, refusals };
  switch (fact.type) {
    case "step.opened": {
      const { baseline } = fact;
      const others = progress.latestChecks.filter(({ command }) => !baseline.some((own) => own.command === command));
      const latestChecks = [...others, ...baseline];
      return { ...progress, opened: true, origin: last.commit, trees: [last.tree], baseline, latestChecks };
    }
    case "iteration.started": {
      const counters = { attempts: progress.attempts + 1, iteration: fact.iteration, turns: 0 };
      return {
        ...progress,
        ...counters,
        phase: "conversing",
        reasoning: fact.reasoning,
        startedFrom: last.commit,
        published: undefined,
        account: NO_ACCOUNT,
        earlierAccount: account,
        retrial: false,
      };
    }
    case "message":
      if (fact.message.role === "assistant") return { ...progress, turns: progress.turns + 1 };
      if (fact.instructions === undefined) return progress;
      return { ...progress, hasNewBudget: false, instructionsSeen: fact.instructions, restored: [], editedByUser: [] };
    case "event.published": {
      const { outcome, payload, target, final } = fact;
      return { ...progress, published: { outcome, payload, target, final } };
    }
    case "budget.short": {
      const { status, reason, detail, needs } = fact;
      return { ...progress, short: { status, reason, detail, needs } };
    }
    case "approval.given":
      return { ...progress, approved: true };
    case "files.restored":
      return { ...progress, restored: [...progress.restored, { files: fact.files, reason: fact.reason }] };
    case "conversation.ended":
      return { ...progress, phase: "reviewing", ended: { cause: fact.cause, text: fact.text, turns: progress.turns } };
    case "iteration.finished":
      return finishIteration(progress, fact);
    default:
      return progress;
  }
}

/** A conversation that begins later knows no earlier state of the files. */
export function noteUserEdits(progress: StepProgress, files: readonly string[]): StepProgress {
  if (progress.phase !== "conversing") return progress;
  return { ...progress, editedByUser: [...new Set([...progress.editedByUser, ...files])].slice(0, MOST_NAMED) };
}

/** A refused claim, or work after which the checks fail and are no better. Unfinished work that gains is no failure. */
export function isFailedAttempt({ ended, latestChecks, writes }: StepProgress, report: IterationReport): boolean {
  const { checks, outcome } = report;
  if (!writes || outcome === "completed" || outcome === "blocked") return false;
  if (outcome === "rejected") return true;
  const results = checks ?? latestChecks;
  if (ended?.cause === "price_tier" || results.every(({ passed }) => passed)) return false;
  return !isBetter(scoreOf(0, "", results), scoreOf(0, "", latestChecks));
}

function finishIteration(progress: StepProgress, report: IterationReport): StepProgress {
  const { streaks, trees } = progress;
  const changed = report.filesChanged.length > 0;
  const failure = report.checks ? failureOf(report.checks, report.objection) : progress.failure;
  const repeated = failure === progress.failure ? streaks.sameFailure + 1 : 1;
  const flipped = report.tree === trees.at(-2) ? streaks.flips + 1 : 0;
  return {
    ...progress,
    phase: "idle",
    last: report,
    retrial: false,
    latestChecks: report.checks ?? progress.latestChecks,
    failure,
    changedFiles: progress.changedFiles || changed,
    trees: changed ? [...trees.slice(-1), report.tree] : trees,
    streaks: {
      unchanged: changed ? 0 : streaks.unchanged + 1,
      sameFailure: failure === undefined ? 0 : repeated,
      flips: changed ? flipped : streaks.flips,
      refused: progress.ended?.cause === "refusal" && !changed ? streaks.refused + 1 : 0,
    },
  };
}

function failureOf(checks: CheckResult[], objection?: string): string | undefined {
  const failed = checks.filter((check) => !check.passed);
  if (failed.length === 0) return objection?.split("\n", 1)[0];
  return failed.map((check) => `${check.command}: ${check.fingerprint ?? check.output}`).join("\n");
}
