import type { Checkpoint, Checkpoints } from "../checkpoints/contract.js";
import type { Declaration } from "../checks/contract.js";
import type { RecordedValues } from "../journal/delivery.js";
import type { Ending, RunResult } from "../journal/result.js";
import type { RunState } from "../journal/state.js";
import type { Task } from "../tasks/contract.js";
import type { Workflow } from "../workflow/workflow.js";
import type { Environment, RunWorkspace } from "../workspace/contract.js";

export interface ActionResult {
  /** "done", "failed", or any other that the step's `on` routes. */
  outcome: string;
  /** For the next step's model, or for the person when the outcome stops the run. */
  payload?: string;
  /** Stops the run with this step still open, so that a resume runs it again. */
  ending?: Ending;
}

/** Runs that this run has started, each in a worktree of its own. They share its budget and end with it. */
export interface Members {
  /** Starts the member of that name, or goes on with it after a resume. Resolves once it has its copy of the files. */
  start(order: MemberOrder): Promise<Member>;
  untilOneEnds(): Promise<void>;
  stopAll(): Promise<void>;
  /** Stops them all, and removes the worktrees in which nothing would be lost. Says why each other one stays. */
  leaveWorktrees(isFinal: boolean): Promise<string[]>;
}

export interface MemberOrder {
  name: string;
  workflow: Workflow;
  /** Its place among the models of a race, or the id of its task. */
  racer?: number;
  task?: string;
}

export function taskOrder(task: string, workflow: Workflow): MemberOrder {
  return { name: `Task ${task}`, workflow, task };
}

export interface Member {
  runId: string;
  result: Promise<RunResult>;
  stop(): void;
  work(): Promise<MemberWork>;
  /** Moves its ignored and large files into this run's, where they replace nothing. */
  handOverFiles(): Promise<void>;
}

/** The paths that a member changed between two of its own checkpoints. */
export interface MemberWork {
  state: RunState;
  checkpoints: Checkpoints;
  from: string;
  to: string;
  paths: string[];
  handWritten: string[];
}

export interface ActionContext {
  /** The step's `with`. */
  options: Readonly<Record<string, string | number | boolean>>;
  /** How the step before this one ended. */
  previous?: { step: string; outcome: string; payload: string };
  /** The task of the flow that the step is in. */
  task?: Task;
  /** The run's own list, as the workspace knows it. */
  tasksPath?: string;
  /** Why a run over a list with this command would not use it as a check. */
  refuseCheck(command: string): Promise<string | undefined>;
  /** The files of the task's list. */
  listFiles: readonly string[];
  /** The checkpoint that the flow began at, the paths changed since, and what was said of the work not yet committed. */
  flow: { startedFrom: string; touched: readonly string[]; accounts: readonly string[] };
  /** The list's log, which is among `listFiles`. */
  logFile?: string;
  /** The step's own workflow for its members. */
  delegate: Workflow;
  members(): Promise<Members>;
  throwIfStopping(): void;
  state(): RunState;
  /** The journal's path. */
  journal: string;
  workspace: RunWorkspace;
  checkpoints: Checkpoints;
  /** Saves the files as they are, and records who changed them. */
  save(): Promise<Checkpoint>;
  /** Does work that writes these files other than through `workspace`. */
  writing<T>(paths: readonly string[], work: () => Promise<T>): Promise<T>;
  isProtected(path: string): boolean;
  /** The user's environment, keys included. It must reach no command of the model's. */
  env: Environment;
  /** Fires when the run is told to stop. The action then throws, and a resume runs it again from its start. */
  signal: AbortSignal;
  /** Journals a value for the whole run, and resolves once it is on disk. This is how an action avoids doing a thing twice. */
  record<Key extends keyof RecordedValues>(key: Key, value: RecordedValues[Key]): Promise<void>;
  notify(text: string): void;
  /** A notice that the ending repeats. */
  caution(text: string): void;
  /** Takes over what a member's model stood by, so that this run's proof need not ask again. */
  declare(declaration: Declaration): void;
  /** To be awaited before every push. It throws when a worker has lost its claim on the job. */
  beforePush(): Promise<void>;
  /** Says what is being waited for. Throws when the run is told to stop. */
  wait(ms: number, what: string): Promise<void>;
}

/** It may be cut off at any point and run again. A thrown error fails the run, ready to resume at this step. */
export type Action = (context: ActionContext) => Promise<ActionResult>;

export type StepParts = Pick<ActionContext, "options" | "previous" | "task" | "listFiles" | "flow" | "logFile">;

export type FileParts = Pick<ActionContext, "workspace" | "checkpoints" | "save" | "writing">;

export type RemoteParts = Pick<ActionContext, "workspace" | "env" | "signal" | "beforePush" | "wait">;

export type JournalParts = Pick<ActionContext, "state" | "record" | "notify" | "caution">;

export type MemberParts = Pick<ActionContext, "delegate" | "members" | "throwIfStopping" | "declare" | "signal">;
