import type { Json } from "../../tools/contract.js";
import type { Environment, RunWorkspace } from "../../tools/workspace/contract.js";
import type { Checkpoints } from "../git/contract.js";
import type { RunState } from "../journal/state.js";
import type { Task } from "../tasks/contract.js";

export interface ActionResult {
  /** "done", "failed", or any other that the step's `on` routes. */
  outcome: string;
  /** For the next step's model, or for the person when the outcome stops the run. */
  payload?: string;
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
  state(): RunState;
  /** The journal's path. */
  journal: string;
  workspace: RunWorkspace;
  checkpoints: Checkpoints;
  /** The user's environment, keys included. It must reach no command of the model's. */
  env: Environment;
  /** Fires when the run is told to stop. The action then throws, and a resume runs it again from its start. */
  signal: AbortSignal;
  /** Journals a value for the whole run, and resolves once it is on disk. This is how an action avoids doing a thing twice. */
  record(key: string, value: Json): Promise<void>;
  recalled(key: string): Json | undefined;
  notify(text: string): void;
  /** Says what is being waited for. Throws when the run is told to stop. */
  wait(ms: number, what: string): Promise<void>;
}

/** It may be cut off at any point and run again. A thrown error fails the run, ready to resume at this step. */
export type Action = (context: ActionContext) => Promise<ActionResult>;
