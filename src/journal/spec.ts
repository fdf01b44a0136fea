import type { PromiseMode, Workflow } from "../workflow/workflow.js";

/** US dollars for a million tokens. A missing cache rate is the input rate. */
export interface Price {
  input: number;
  output: number;
  cacheRead?: number;
  cacheWrite?: number;
}

/** A run's options with defaults filled in and durations in milliseconds. Never holds a key. */
export interface Settings {
  /** Absent when the caller brought a Provider of their own. */
  provider?: string;
  model?: string;
  baseUrl?: string;
  fallback?: string;
  escalate?: string;
  deepModel?: string;
  fastModel?: string;
  reasoning?: "off" | "low" | "medium" | "high";
  toolProtocol: "auto" | "native" | "text";
  images?: "auto" | "off";
  contextWindow?: number;
  prices: Record<string, Price>;
  idleTimeout: number;
  retryFor: number;

  memoryFile: string;
  continue: boolean;

  protect: string[];
  allowTestChanges: boolean;
  allowOldFailures?: boolean;
  requireProof?: boolean;
  probe?: number;
  testReports?: string[];
  checkTimeout: number;

  maxIterations: number;
  maxSteps: number;
  maxCycles: number;
  maxCost?: number;
  maxTokens?: number;
  maxTime?: number;
  maxCallsPerHour?: number;
  iterationTimeout?: number;
  delay: number;

  maxUnchanged: number;
  maxSameFailures: number;
  maxFlips: number;
  maxRepeats: number;

  sandbox: "auto" | "required" | "off";
  network: "on" | "off";
  allowedTools?: string[];
  disallowedTools: string[];
  passEnv: string[];
  writablePaths: string[];
  hiddenPaths: string[];
  ciTimeout?: number;
  trustAuthors?: string[];
}

/** What `--check auto` has found so far: from each part of the project to its command. */
export type AutoChecks = Record<string, string>;

/** What the user asked for, and what "done" means. A resume can change only the checks. */
export interface Goal {
  /** Empty when a task list or a workflow says it all. */
  prompt: string;
  completionPromise: string;
  promiseMode: PromiseMode;
  checks: string[];
  auto?: AutoChecks;
  tasks?: string;
  /** As the user named it. */
  workflow?: string;
  vars?: Record<string, string>;
  doneFile?: string;
  commit?: boolean;
  /** True names it from the task. */
  branch?: string | boolean;
  worktree?: boolean;
  pr?: boolean;
  /** Each is PROVIDER/ID. */
  race?: string[];
  racePick?: "first" | "cheapest" | "smallest";
  parallel?: number;
  /** The run that started this one, for its race or one of its tasks. */
  parent?: string;
  /** These four are for a review. */
  base?: string;
  reviewPatience?: number;
  outsideModel?: string;
  outsideCommand?: string;
}

/** The repository as a run that uses it found it. */
export interface GitStart {
  branch: string;
  /** The branch that was checked out before the run made its own. */
  base: string | null;
  /** Null in a repository with no commit. */
  head: string | null;
  /** From the top: what the user had staged. */
  staged: string[];
  /** Of the task list that the run began with. */
  title?: string;
}

export interface RunSpec {
  goal: Goal;
  workflow: Workflow;
  settings: Settings;
  git?: GitStart;
  /** The id of the provider that the run starts on. */
  providerId: string;
  /** Why the sandbox is not in force, when it is not. */
  sandbox: { active: boolean; reason?: string };
  /** Identifies the run's folder on this disk. A journal that was copied or cloned here does not match it. */
  seal: string;
}
