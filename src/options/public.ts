import type { Provider } from "../../providers/contract.js";
import type { Price } from "../../providers/cost.js";
import type { Json, Tool } from "../../tools/contract.js";
import type { RunEvent } from "../journal/events.js";
import type { RunResult } from "../journal/result.js";
import type { McpServer } from "../mcp/contract.js";
import type { WorkflowDefinition } from "../workflow/definition.js";
import type { PromiseMode } from "../workflow/workflow.js";

/** Milliseconds, or text such as "90m", "1h30m" or "500ms". */
export type Duration = number | string;

/** What may be given again, or differently, when a run is resumed. */
export interface ResumeOptions {
  /** An answer or a further instruction for the model. */
  prompt?: string;
  /** The workspace. Default: the current folder. */
  cwd?: string;

  /** A provider's name, or your own Provider. Default: the first whose key is set. */
  provider?: string | Provider;
  /** Literal beside `provider`; otherwise "PROVIDER/ID" works too. */
  model?: string;
  baseUrl?: string;
  apiKey?: string;
  /** A shell command that prints the key. It runs again when the key is refused. `apiKey` wins over it. */
  apiKeyCommand?: string;
  /** Sent with each request to the provider. A value may hold `${NAME}`, from `env`. */
  headers?: Record<string, string>;
  /** "auto" starts low, and rises after each failed attempt at the task. */
  reasoning?: "off" | "low" | "medium" | "high" | "xhigh" | "max" | "auto";
  /** "flex" is half the price and slower, where the service has it. */
  tier?: "standard" | "flex";
  toolProtocol?: "auto" | "native" | "text";
  /** "off" gives the model a note in place of each image. */
  images?: "auto" | "off";
  /** In tokens. Default: from the price data. */
  contextWindow?: number;
  /** By "PROVIDER/ID". These override the price data. */
  prices?: Record<string, Price>;
  /** Used while the provider is down: "PROVIDER/ID", or your own Provider. */
  fallback?: string | Provider;
  /** Takes over when the run would stall: "PROVIDER/ID", or your own Provider. */
  escalate?: string | Provider;
  /** For workflow steps that ask for "deep" or "fast". Default: the run's model. */
  deepModel?: string | Provider;
  fastModel?: string | Provider;
  idleTimeout?: Duration;
  retryFor?: Duration;

  memoryFile?: string;
  /** Keep one conversation across iterations. */
  continue?: boolean;
  /** Commands that must pass for the run to complete. "auto" finds the project's tests. On a resume they replace the run's. */
  checks?: string | readonly string[];
  allowTestChanges?: boolean;
  /** Tests that failed at the start may go on failing. The run is not verified while one does. */
  allowOldFailures?: boolean;
  /** That nothing broke is not enough: a test must fail on the starting code and pass on the final code. */
  requireProof?: boolean;
  /** Spends up to this long finding changed hunks that no test notices. */
  probe?: Duration;
  /** Globs of JUnit XML files that a check writes, for a runner that is not read by itself. */
  testReports?: string | readonly string[];
  checkTimeout?: Duration;

  /** For each task or step. Default 10; 0 is no limit. */
  maxIterations?: number;
  /** Model calls in one iteration. Default 100; 0 is no limit. */
  maxSteps?: number;
  /** Times round a workflow. Default: the workflow's own, else 10; 0 is no limit. */
  maxCycles?: number;
  /** In US dollars. */
  maxCost?: number;
  maxTokens?: number;
  maxTime?: Duration;
  /** "HH:MM": stop by that local time. Until then `tier` is "flex" and `reasoning` is "auto", unless they are given. */
  by?: string;
  maxCallsPerHour?: number;
  iterationTimeout?: Duration;
  delay?: Duration;
  maxUnchanged?: number;
  maxSameFailures?: number;
  maxFlips?: number;
  maxRepeats?: number;

  sandbox?: "auto" | "required" | "off";
  /** With "registries", commands reach only the package registries that the machine is set up for, and `allowedHosts`. */
  network?: "on" | "registries" | "off";
  /** Such as "api.example.com", "*.example.com" or "localhost:5432". */
  allowedHosts?: string | readonly string[];
  /** With the sandbox off, background jobs are left running when the run ends. */
  keepServices?: boolean;
  allowedTools?: string | readonly string[];
  disallowedTools?: string | readonly string[];
  passEnv?: string | readonly string[];
  writablePaths?: string | readonly string[];
  /** Paths that the sandbox would hide, such as a registry's login, and that commands may read. */
  readablePaths?: string | readonly string[];
  hiddenPaths?: string | readonly string[];
  /** The longest wait for CI on a pull request. Default "1h"; 0 does not watch it. */
  ciTimeout?: Duration;
  /** GitHub bots and people whose issues and comments are acted on, beside those who have write access. */
  trustAuthors?: string | readonly string[];

  /** Tell the desktop when the run ends. Like the other channels, it is not recorded: give it again to `resume`. */
  notify?: boolean;
  /** URLs that get the ending as JSON. */
  notifyWebhook?: string | readonly string[];
  /** The URL of a Slack incoming webhook. */
  notifySlack?: string;
  /** A chat's number or @name. The bot's token is TELEGRAM_BOT_TOKEN in `env`. */
  notifyTelegram?: string;
  /** The mail server is SMTP_URL in `env`. */
  notifyEmail?: string | readonly string[];
  /** A shell command, run outside the sandbox with the ending as JSON on its input. */
  notifyCommand?: string;
  /** The statuses to tell of. Default: all. */
  notifyOn?: string | readonly string[];

  /** Stands in for `process.env`, for keys and for commands. Only PATH is inherited, when this has none. */
  env?: Readonly<Record<string, string | undefined>>;
  /** Added to the built-in tools. */
  tools?: readonly Tool[];
  /** Their tools are added too, beside those of a trusted .mcp.json. A resume needs them again. */
  mcpServers?: Readonly<Record<string, McpServer>>;
  /** Cancels the run. Its result is then "aborted", and it can be resumed. */
  signal?: AbortSignal;
  /** Asked about each call that the policy refuses. True runs it all the same, still inside the sandbox. */
  approve?(call: { name: string; input: Json; reason: string }): boolean | Promise<boolean>;
}

export interface RunOptions extends ResumeOptions {
  /** The task. It may be left out when `tasks` or `workflow` says what to do. */
  prompt?: string;
  /** A task list: a file or a folder, relative to `cwd`; or "github:LABEL" for the open issues with that label. */
  tasks?: string;
  /** A built-in workflow's name, a file, or a definition. */
  workflow?: string | WorkflowDefinition;
  /** Values for the workflow's variables. */
  vars?: Readonly<Record<string, string | number | boolean>>;
  /** The model may create this file in place of giving the promise. */
  doneFile?: string;
  /** Makes one commit for each task, or for the finished run, of the run's own changes. */
  commit?: boolean;
  /** Works on a new branch. True names it from the task. */
  branch?: boolean | string;
  /** Works in a git worktree of its own, on a new branch. */
  worktree?: boolean;
  /** A command that runs in the sandbox in each new worktree, before the first check. */
  setup?: string;
  /** Commits, pushes, opens a pull request or finds the open one, and repairs what its CI refuses. */
  pr?: boolean;
  /** For a review: what the branch is compared with. Default: the default branch. */
  base?: string;
  /** Rounds without a change before a review moves on. Default 2. */
  reviewPatience?: number;
  /** A second opinion in a review: "PROVIDER/ID", or a command that fails and prints what it found. */
  outsideModel?: string;
  outsideCommand?: string;
  /** With `tasks`: this many independent tasks at once, each in a git worktree. */
  parallel?: number;
  /** Gives the task to each of these models, "PROVIDER/ID" or your own, and applies one verified result. */
  race?: string | readonly (string | Provider)[];
  racePick?: "first" | "cheapest" | "smallest";
  /** Runs nothing. The result's `steps` says what would run. */
  dryRun?: boolean;
  /** Default "DONE". */
  completionPromise?: string;
  promiseMode?: PromiseMode;
  /** Globs of files that the run may not change. */
  protect?: string | readonly string[];
}

export type AcceptOptions = Pick<ResumeOptions, "cwd" | "env" | "signal" | "sandbox" | "ciTimeout">;

type WorkspaceOption =
  | "cwd"
  | "env"
  | "signal"
  | "sandbox"
  | "network"
  | "allowedHosts"
  | "passEnv"
  | "writablePaths"
  | "readablePaths"
  | "hiddenPaths";

export interface VerifyOptions
  extends Pick<ResumeOptions, WorkspaceOption | "checks" | "checkTimeout" | "probe" | "testReports"> {
  /** The revision to judge the files against. Default: where the branch left the default branch. */
  base?: string;
}

/** The run goes on whether or not anyone reads its events. */
export interface RunHandle extends AsyncIterable<RunEvent> {
  readonly id: string;
  /** Never rejects. Resolves once child processes and locks are released. */
  readonly result: Promise<RunResult>;
  /** Adds an instruction that the model sees at its next turn and in later iterations. */
  steer(text: string): void;
}
