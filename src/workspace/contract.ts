import type { Env } from "../../providers/setup.js";
import type { Workspace } from "../../tools/contract.js";
import type { CommandRunner, Files } from "../../tools/workspace.js";
import type { PrivateTmp } from "./sandbox/contract.js";
import type { Attempt } from "./sandbox/trial.js";
import type { Masker } from "./secrets.js";
import type { Withholdings } from "./withheld/index.js";

export type Environment = Env;

export interface WorkspaceOptions {
  /** Absolute, with links resolved. */
  root: string;
  /** The user's environment. Commands get it without its secrets. */
  env: Environment;
  /** Values to mask and to keep from commands, beyond those found in `env`. */
  secrets: readonly string[];
  /** Variables that commands get although they look secret. */
  passEnv: readonly string[];
  sandbox: "auto" | "required" | "off";
  network: "on" | "registries" | "off";
  /** What commands reach beside the registries, when the network is "registries". */
  allowedHosts?: readonly string[];
  /** Without a sandbox, what commands left running outlives the run. */
  keepServices?: boolean;
  /** Absolute paths that the user lets commands and file tools write, beyond the workspace. */
  writablePaths: readonly string[];
  /** Absolute paths that would be hidden, and that the user lets commands read. */
  readablePaths?: readonly string[];
  /** Absolute paths that neither commands nor file tools may read, beyond the usual credential stores. */
  hiddenPaths: readonly string[];
  /** Absolute paths of the runtime's own state and settings. They need not exist. */
  readOnlyPaths: readonly string[];
  /** Absolute. Always readable and writable, even below a read-only path or outside the root. */
  memoryFile: string;
  /** Whether the user protected this root-relative path. File tools refuse to change it. */
  isProtected(path: string): boolean;
  /** The files that git tracks in this folder of the root, which ends with a slash. Both are relative to the root. */
  trackedIn?(folder: string): Promise<string[]>;
  /** Where copies of long output and background jobs' logs go. Below a read-only path; created on use. */
  outputDir: string;
  /** Hears, as the workspace opens, what commands cannot do in a sandbox that has started. */
  onFault?(fault: Attempt): void;
}

/** The workspace as the runtime and the built-in tools see it. */
export interface RunWorkspace extends Workspace {
  /** `reason` says why none is in force, with the fix. */
  readonly sandbox: { active: boolean; reason?: string };
  /** Private to this run, writable by commands under this same path, and removed by `close`. */
  readonly tempDir: string;
  readonly files: Files;
  readonly shell: Shell;
  readonly withheld: Withholdings;
  /** Whether the run may not read this absolute path. */
  isHidden(location: string): boolean;
  /** What is hidden or the runtime's own. A writable folder around it does not open it. */
  readonly closedPaths: readonly string[];
  mask(text: string): string;
  /** What `mask` goes by. */
  readonly masker: Masker;
  /** Masks text that arrives in pieces. */
  maskStream(): { push(chunk: string): string; flush(): string };
  /** Ends every background job and whatever earlier commands left running, but for kept services. */
  stopJobs(): Promise<void>;
  close(): Promise<void>;
}

/** What one of the model's commands left running under `keepServices`. */
export interface Service {
  command: string;
  /** What `kill` takes to end it. */
  pids: string[];
}

export interface Shell extends CommandRunner, Pick<RunWorkspace, "exec" | "tempDir" | "stopJobs" | "close"> {
  privateTmp?(): Promise<PrivateTmp | undefined>;
  /** The hosts that the network refused since the last call. */
  takeRefusedHosts(): string[];
  /** The commands that were started since the last call, and whether any process of any command may still be alive. */
  takeActivity(): Promise<{ commands: string[]; isBusy: boolean }>;
  /** The kept services that are alive. What they do from now on is no longer the run's activity. */
  leaveServices(): Promise<Service[]>;
}
