import type { Message, ProviderErrorKind, Reply, Usage } from "../../providers/contract.js";
import type { CheckResult } from "../checks/contract.js";
import type { Ending, RunResult } from "./result.js";
import type { RunSpec } from "./spec.js";

export const JOURNAL_FORMAT = 1;

/** Why the model's turns in an iteration came to an end. Only "reply" can carry a promise. */
export type ConversationEnd =
  | "reply"
  | "max_steps"
  | "timeout"
  | "context_overflow"
  | "refusal"
  | "empty_replies"
  | "cut_off"
  | "bad_calls"
  | "repeating";

export interface IterationReport {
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
}

/** What a request was billed. `costUsd` is null when that is unknown. */
export interface Charge {
  usage?: Usage;
  costUsd?: number | null;
}

export interface CheckpointRecord {
  commit: string;
  tree: string;
  /** "user" holds edits made while the run was paused or not running; "end" is the last of a clean stop. */
  reason: "start" | "work" | "user" | "end";
  /** What changed since the checkpoint before. */
  files: string[];
  /** With "user": the files as at the start, but with the user's own edits. Tests are compared with these. */
  originals?: string;
}

/** What the journal records. Later releases may add types and fields. */
export type Fact =
  | { type: "run.started"; format: typeof JOURNAL_FORMAT; spec: RunSpec }
  | { type: "run.resumed"; spec: RunSpec }
  | { type: "run.paused" | "run.unpaused" }
  | ({ type: "run.stopping" } & Ending)
  | { type: "run.finished"; result: RunResult }
  | { type: "step.started"; baseline: CheckResult[] }
  | { type: "step.finished"; outcome: "completed" }
  | { type: "iteration.started"; iteration: number; fresh: boolean }
  | { type: "conversation.ended"; cause: ConversationEnd; text: string }
  | ({ type: "iteration.finished" } & IterationReport)
  | { type: "instruction.added"; id: string; text: string }
  /** `instructions` counts those of the user's instructions that the conversation holds from here on. */
  | ({ type: "message"; message: Message; stop?: Reply["stop"]; instructions?: number } & Charge)
  /** Long tool results among the first `messages` of the conversation are stubs from here on. */
  | { type: "context.trimmed"; messages: number }
  | { type: "model.requested"; provider: string }
  | ({ type: "model.failed"; provider: string; kind: ProviderErrorKind; message: string } & Charge)
  | { type: "model.retry"; kind: ProviderErrorKind; delayMs: number }
  | { type: "model.switched"; provider: string; reason: "fallback" | "recovery" | "escalation" }
  | { type: "wait.started"; reason: "max_calls_per_hour" | "delay"; delayMs: number }
  | { type: "tool.started"; callId: string; name: string; summary: string }
  | { type: "tool.refused"; callId: string; name: string; summary: string; reason: string }
  | { type: "check.started"; command: string }
  /** `originals` marks a second run, on the tests as they were at the start. */
  | ({ type: "check.finished"; originals?: true } & CheckResult)
  | { type: "files.restored"; files: string[] }
  | ({ type: "checkpoint.saved" } & CheckpointRecord)
  /** An undo. `commit` is the state after it, and `previous` the state before. */
  | { type: "checkpoint.restored"; commit: string; tree: string; previous: string; files: string[] }
  | { type: "notice"; text: string };

interface Stamp {
  runId: string;
  /** "" for the run, a step's id, or "step/iteration". */
  scope: string;
  /** ISO 8601. */
  at: string;
}

export type JournalEvent = Stamp & { seq: number } & Fact;

/** Deltas are live only: a slow or late reader may miss some. */
export type RunEvent = JournalEvent | (Stamp & { type: "text.delta"; text: string });
