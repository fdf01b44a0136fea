import type { ExecOptions, ExecResult } from "../../../tools/contract.js";
import type { RunWorkspace } from "../contract.js";

export interface RunOptions extends ExecOptions {
  /** Return after a first look at the output, and leave the command running. */
  background?: boolean;
}

export interface Job {
  /** What `kill` takes to end the job. */
  pids: string[];
  log: string;
}

export interface RunResult extends ExecResult {
  /** Present while the command, or something that it started, is still running. */
  job?: Job;
  /** What the runtime had to do around the command, in sentences for the model. */
  notes: string[];
}

export interface Shell extends Pick<RunWorkspace, "exec" | "sandbox" | "tempDir" | "stopJobs" | "close"> {
  readonly network: "on" | "off";
  run(command: string, options: RunOptions): Promise<RunResult>;
  /** The commands that were started since the last call, and whether any process of any command may still be alive. */
  takeActivity(): Promise<{ commands: string[]; isBusy: boolean }>;
}
