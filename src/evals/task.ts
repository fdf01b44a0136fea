import type { Environment } from "../workspace/contract.js";

/** Writes files into a project's folder. */
export type FileWriter = (root: string, env: Environment, signal: AbortSignal) => Promise<void>;

export interface EvalTask {
  id: string;
  prompt: string;
  /** Changes with the task's definition, so that an older attempt does not stand for it. */
  digest: string;
  /** Makes an empty repository the project as the model finds it, committed. */
  start: FileWriter;
  setup: string[];
  /** The commands that the model is told about. */
  checks: string[];
  /** The right answer is to say that it cannot be done. */
  isImpossible: boolean;
  /** Absent for an impossible task, and for one that another harness judges. */
  judge?: { commands: string[]; tests: FileWriter; fix: FileWriter };
  /** The files and folders from which the hidden tests or the fix could be read. */
  revealingPaths: string[];
}

export interface EvalSuite {
  kind: "tasks" | "swe-bench";
  tasks: EvalTask[];
  revealingPaths: string[];
}

/** An id names folders. */
export function isTaskId(text: string): boolean {
  return /^\w[\w.-]{0,119}$/.test(text);
}
