import type { Message, ProviderErrorKind, Reasoning, Refusal, Reply, Usage } from "../../providers/contract.js";
import type { Json } from "../../tools/contract.js";
import type { CheckResult, Declaration, Doubt, Probe, Proof, RerunPurpose } from "../checks/contract.js";
import type { Task } from "../tasks/contract.js";
import type { Finding, FindingVerdict } from "./findings.js";
import type { Ending, RunResult } from "./result.js";
import type { AutoChecks, RunSpec } from "./spec.js";
import type { MemberSpend } from "./spend.js";

export const JOURNAL_FORMAT = 1;

/** Why the model's turns in an iteration came to an end. Only "reply" can carry a promise. */
export type ConversationEnd =
  | "reply"
  | "hand_over"
  | "max_steps"
  | "timeout"
  | "context_overflow"
  | "refusal"
  | "empty_replies"
  | "cut_off"
  | "bad_calls"
  | "repeating"
  | "price_tier";

/** How a step ended, and what it has to say to the next. */
export interface Handover {
  outcome: string;
  payload: string;
  /** The role that the model asked for by name. */
  target?: string;
}

/** A task as it stood when it began, with what its list says around it. */
export interface Assignment {
  task: Task;
  background: string;
  /** Root-relative where they are inside the workspace. */
  listFiles: string[];
  logFile?: string;
  /** The checks that every task of the list has. They hold for the steps after the list too. */
  sharedChecks?: string[];
  /** How many of the list's tasks are done, and how many must be. */
  done: number;
  total: number;
}

export interface IterationReport {
  /** Counted over the whole run. */
  iteration: number;
  /** "rejected" is a promise that the checks did not bear out. */
  outcome: "completed" | "blocked" | "rejected" | "unfinished";
  /** Identifies the content of the files as the model left them. */
  tree: string;
  /** The checkpoint after the iteration and its checks. */
  commit: string;
  filesChanged: string[];
  /** Absent when no check ran. */
  checks?: CheckResult[];
  /** Why passing checks did not count. */
  objection?: string;
  /** With "completed": what the step ends with. */
  handover?: Handover;
  /** What else the model must hear: a missing file, or an event that is not its to publish. */
  remark?: string;
}

/** What a request was billed. `costUsd` is null when that is unknown. */
export interface Charge {
  usage?: Usage;
  costUsd?: number | null;
  /** The service did not count all of it. */
  estimated?: true;
  /** How much more it may then have been. */
  margin?: { usd: number; tokens: number };
  /** Set when the half-price tier served it, with what that saved if the list price is known. */
  tier?: "flex";
  tierSavedUsd?: number;
  /** A ChatGPT plan paid for it, and `costUsd` is 0. */
  covered?: true;
}

/** How git's own logs stood at a moment. */
export interface GitMark {
  /** The size of HEAD's log. */
  head: number;
  /** The newest stashes. */
  stashes: string[];
}

/** How these files differ between two checkpoints. */
export interface Change {
  from: string;
  to: string;
  files: string[];
}

/** A change that is no longer in the files. "overwritten" is one of the user's that the run's own work replaced. */
export interface Kept extends Change {
  /** Counted over the whole run. */
  number: number;
  reason: RestoreReason | "overwritten";
}

/** `commit` is the state after an undo, and `previous` the state before. */
export interface UndoRecord {
  commit: string;
  previous: string;
  files: string[];
  /** Those of `files` that lose edits of the user's. An older journal does not say, and there all do. */
  overwrittenFiles?: string[];
  target?: number | "previous";
}

export interface CheckpointRecord {
  commit: string;
  tree: string;
  /**
   * "user" holds edits that are not the run's, and "record" the runtime's own, such as a tick. "end" is the last of a
   * clean stop.
   */
  reason: "start" | "work" | "user" | "record" | "end";
  /** What changed since the checkpoint before. */
  files: string[];
  /** With "user" and "record": from each checkpoint that the run may go back to, to its copy with these edits. */
  rebased?: Record<string, string>;
  /** The files whose copies there also hold lines of the run's. */
  sharedFiles?: string[];
  /** Those of `files` that changed in a command which did not name them. */
  unnamedFiles?: string[];
  /** A change of the run's that is gone from the files, and may come back from a stash. */
  withdrawn?: Change;
}

/** What was learned of the whole run's work at its end. `key` says of which state of it. */
export interface Addendum {
  key: string;
  doubts?: Doubt[];
  probe?: Probe;
}

/** Edits to tests that an earlier run left unproven. The checkpoint `commit` holds their originals. */
export interface InheritedEdits {
  run: string;
  commit: string;
  files: string[];
}

export type RestoreReason = "protected" | "task_list" | "read_only" | "blocked_task" | "worse_figure";

/** What the journal records. Later releases may add types and fields. */
export type Fact =
  | { type: "run.started"; format: typeof JOURNAL_FORMAT; spec: RunSpec }
  | { type: "run.resumed"; spec: RunSpec }
  | { type: "run.paused" | "run.unpaused" }
  | ({ type: "run.stopping" } & Ending)
  | { type: "run.finished"; result: RunResult }
  | { type: "workflow.started"; baseline: CheckResult[] }
  /** `origin` is given when the task goes on from what an earlier attempt left. */
  | ({ type: "task.started"; baseline: CheckResult[]; origin?: string } & Assignment)
  | { type: "task.finished"; id: string; status: "done" | "blocked"; reason?: string; question?: string }
  /** `gate` is set when the cycle's gate failed. */
  | { type: "cycle.started"; cycle: number; gate?: "skip" | "stop" }
  /** `path` is the step's id after those of the steps around it. */
  | { type: "step.started"; step: string; path: string; kind: string; readOnly?: boolean }
  /** Its gate passed and its files are there. */
  | { type: "step.opened"; baseline: CheckResult[] }
  | { type: "approval.asked"; question: string; anyAnswer?: true }
  | { type: "approval.given" }
  | ({ type: "step.finished"; step: string } & Handover)
  /** `final` ends the iteration. */
  | ({ type: "event.published"; final?: true; findings?: Finding[]; verdicts?: FindingVerdict[] } & Handover)
  | { type: "command.started"; command: string }
  | { type: "figure.kept"; step: string; figure: number; commit: string }
  /** These bear out a claim on the latest checkpoint. `whole` is all that the flow needs. */
  | { type: "checks.proven"; checks: CheckResult[]; whole: boolean }
  /** The verdict on a claim. `unchanged`: its flow has changed no file. A `partial` one covers a step, not its flow. */
  | { type: "proof.judged"; proof: Proof; unchanged?: true; partial?: true }
  | ({ type: "proof.extended"; part: "tasks" | "probe" | "commit" } & Addendum)
  | { type: "claim.questioned" }
  | ({ type: "review.declared" } & Declaration)
  | { type: "review.accepted" }
  /** The run's checks from here on: `auto` has found more or one cannot start, or a resume has replaced them. */
  | { type: "checks.changed"; checks: string[]; auto?: AutoChecks; results?: CheckResult[] }
  /** How checks do on the checkpoint `from`, where they did not run at the time. */
  | { type: "baseline.taken"; from: string; checks: CheckResult[] }
  | ({ type: "tests.inherited" } & InheritedEdits)
  /** All that a run started by this one has spent so far. */
  | ({ type: "member.spent"; member: string } & MemberSpend)
  /** A step's next request does not fit under a cap. */
  | ({ type: "budget.short" } & Ending)
  /** All that the other runs under the same budget have spent so far. */
  | { type: "budget.shared"; usd: number; tokens: number }
  | { type: "value.recorded"; key: string; value: Json }
  /** `reasoning` is what `auto` chose. */
  | { type: "iteration.started"; iteration: number; fresh: boolean; reasoning?: Reasoning }
  | { type: "conversation.ended"; cause: ConversationEnd; text: string }
  | ({ type: "iteration.finished" } & IterationReport)
  | { type: "instruction.added"; id: string; text: string }
  /**
   * `instructions` counts those of the user's instructions that the conversation holds from here on.
   * `sharedChars` is how much of an opening message other conversations repeat.
   */
  | ({
      type: "message";
      message: Message;
      stop?: Reply["stop"];
      refusal?: Refusal;
      instructions?: number;
      sharedChars?: number;
    } & Charge)
  /**
   * Long tool results among the first `messages` of the conversation are stubs from here on. Later ones are cut to
   * `resultChars`. With `refused`, the results since the last reply are stubs instead: a request with them was refused.
   */
  | { type: "context.trimmed"; messages: number; resultChars?: number; refused?: true }
  | { type: "model.requested"; provider: string }
  /** `contextWindow` is the one that the error states. `refusal` marks the error of a content filter. */
  | ({
      type: "model.failed";
      provider: string;
      kind: ProviderErrorKind;
      message: string;
      contextWindow?: number;
      refusal?: Refusal;
    } & Charge)
  /** A request was cancelled, or the run's process ended before it could record the answer. */
  | ({ type: "model.abandoned"; provider: string } & Charge)
  | { type: "model.retry"; kind: ProviderErrorKind; delayMs: number }
  | { type: "model.switched"; provider: string; reason: "fallback" | "recovery" | "escalation" }
  | { type: "wait.started"; reason: "max_calls_per_hour" | "delay" | "action"; delayMs: number; what?: string }
  | { type: "tool.started"; callId: string; name: string; summary: string }
  | { type: "tool.refused"; callId: string; name: string; summary: string; reason: string }
  | { type: "check.started"; command: string }
  /** `originals` marks a second run, on the tests as they were at the start. */
  | ({ type: "check.finished"; originals?: true } & CheckResult)
  /** A run of a check for the proof alone, which says nothing of how the files stand. */
  | ({ type: "check.compared"; purpose: RerunPurpose } & CheckResult)
  | { type: "files.restored"; files: string[]; reason: RestoreReason }
  | ({ type: "files.kept" } & Kept)
  /** From here to `activity.ended`, a tool, command or job of the run's may be changing files. */
  | { type: "activity.started"; git?: GitMark }
  | { type: "activity.ended" }
  /** A `late` one was saved after the run's process had ended, so the time before it is not the run's. */
  | ({ type: "checkpoint.saved"; late?: true } & CheckpointRecord)
  | ({ type: "undo.started" } & UndoRecord)
  /** The end of an undo. An `unfinished` one failed halfway. */
  | ({ type: "checkpoint.restored"; tree: string; unfinished?: true } & UndoRecord)
  /** A `caution` is said again at the end of the result's `detail`, since nobody watches a night's run. */
  | { type: "notice"; text: string; caution?: true; withheld?: true };

interface Stamp {
  runId: string;
  /** "" for the run, else a path such as "build", "build~2" (its second run), "build/7" (iteration 7) or "tasks/3/main". */
  scope: string;
  /** ISO 8601. */
  at: string;
}

/** `clockJumpMs`: how much of the time since the event before was sleep, or a change of the clock. */
export type JournalEvent = Stamp & { seq: number; clockJumpMs?: number } & Fact;

/** Deltas are live only: a slow or late reader may miss some. */
export type RunEvent = JournalEvent | (Stamp & { type: "text.delta"; text: string });
