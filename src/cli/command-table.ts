import { PROVIDER_NAMES } from "../../providers/services.js";
import type { OptionRow } from "../options/contract.js";
import { flagName, OPTION_GROUPS, OPTION_NAMES, OPTIONS } from "../options/table.js";
import type { Output } from "./output.js";
import { JOB_FLAGS, QUEUE_FLAG, WORKER_FLAGS } from "./settings/queue-table.js";

export interface Invocation {
  /** By option name, checked and converted. */
  options: Record<string, unknown>;
  words: string[];
  env: Readonly<Record<string, string | undefined>>;
  output: Output;
  verbosity?: "quiet" | "verbose";
}

export interface Command {
  /** What follows the command's name in its usage line. */
  words: string;
  summary: string;
  flags: Readonly<Record<string, OptionRow>>;
  mostWords: number;
  /** Its name could once begin a task or name a prompt, and where it does, it still does. */
  yieldsToPrompt?: true;
  /** Whether one word after such a name is the command's, and not the rest of a task. */
  takesWord?(word: string): boolean;
  /** Resolves to the exit code. */
  load(): Promise<{ default(invocation: Invocation): Promise<number> }>;
}

export const OUTPUT_FORMAT = {
  kind: ["text", "json", "stream-json"],
  flag: "output-format",
  default: "text",
  help: "What goes to standard output",
} as const satisfies OptionRow;

const VIEW_FLAGS: Command["flags"] = {
  verbose: { kind: "switch", flag: "verbose", help: "Also show diffs, what tools and checks gave, and tokens" },
  quiet: { kind: "switch", flag: "quiet", short: "q", help: "Show only questions and the ending" },
};

const PORT: OptionRow = {
  kind: "limit",
  flag: "port",
  value: "N",
  help: "The dashboard's port (default: 4680); 0 takes a free one",
};

const SERVE_FLAGS: Command["flags"] = {
  serve: { kind: "switch", flag: "serve", help: "Also show the run in a web dashboard" },
  port: PORT,
};

/** Every row of a command has its flag spelled out. */
const OPTION_FLAGS: Command["flags"] = Object.fromEntries(
  OPTION_NAMES.filter((name) => OPTIONS[name].flag !== false).map((name) => [
    name,
    { ...OPTIONS[name], flag: flagName(name) },
  ]),
);

/** For the commands that read settings files. */
const SETTING_FLAGS: Command["flags"] = {
  ...OPTION_FLAGS,
  profile: { kind: "text", flag: "profile", value: "NAME", help: 'Use the settings of that name under "profiles"' },
};

const RUN_FLAGS: Command["flags"] = { ...SETTING_FLAGS, ...VIEW_FLAGS };

function runFlagsWithout(...groups: (keyof typeof OPTION_GROUPS)[]): Command["flags"] {
  return Object.fromEntries(
    Object.entries({ ...RUN_FLAGS, ...SERVE_FLAGS }).filter(
      ([name]) => !groups.some((group) => name in OPTION_GROUPS[group]),
    ),
  );
}

export const VERIFY_OPTIONS = [
  "base",
  "checks",
  "checkTimeout",
  "probe",
  "testReports",
  "sandbox",
  "network",
  "allowedHosts",
  "passEnv",
  "writablePaths",
  "readablePaths",
  "hiddenPaths",
] as const;

/** A whole id, or its start or end. */
export const RUN_ID = /^(?=.*\d)[\da-f-]{4,}$/;

const AS_LOGIN = {
  yieldsToPrompt: true,
  takesWord: (word: string) => [...PROVIDER_NAMES, "claude", "codex"].includes(word.toLowerCase()),
} as const;

function flagsNamed(names: readonly string[]): Command["flags"] {
  return Object.fromEntries(Object.entries(RUN_FLAGS).filter(([name]) => names.includes(name)));
}

function isForEval(name: string): boolean {
  const { Limits, Model, Safety } = OPTION_GROUPS;
  return name in { ...Limits, ...Model, ...Safety } || /^(?:checks|checkTimeout|continue|dryRun|profile)$/.test(name);
}

function command(
  words: string,
  summary: string,
  load: Command["load"],
  flags: Command["flags"] = {},
  mostWords = words ? 1 : 0,
): Command {
  return {
    words,
    summary,
    load,
    mostWords,
    flags: { cwd: { ...OPTIONS.cwd, flag: "cwd" }, ...flags, outputFormat: flags.outputFormat ?? OUTPUT_FORMAT },
  };
}

function queueCommand(
  verb: "list" | "show" | "cancel" | "retry",
  words: string,
  summary: string,
  flags?: Command["flags"],
): Command {
  const load = async () => ({ default: (await import("./commands/queue.js"))[verb] });
  return command(words, summary, load, { queue: QUEUE_FLAG, ...flags }, words.endsWith("...") ? Infinity : undefined);
}

export const COMMANDS: Readonly<Record<string, Command>> = {
  run: command(
    "[PROMPT]",
    "Work on a task until it is done",
    () => import("./commands/run.js"),
    runFlagsWithout(),
    Infinity,
  ),
  plan: command(
    "[IDEA]",
    "Turn an idea, a file or a GitHub issue into a task list",
    () => import("./commands/plan.js"),
    {
      from: { kind: "text", flag: "from", value: "FILE|ISSUE", help: "Notes, a PRD, or a GitHub issue: its URL or #N" },
      size: { kind: ["tiny", "small", "full", "epic"], flag: "size", help: "Default: as the brief judges it" },
      tasksSize: { kind: ["fine", "coarse"], flag: "tasks-size", default: "fine", help: "How large each task is" },
      format: {
        kind: ["markdown", "prd"],
        flag: "format",
        help: "Of the list. Default: markdown, or prd in an empty folder",
      },
      yes: { kind: "switch", flag: "yes", short: "y", help: "Ask nothing" },
      trustAuthors: OPTIONS.trustAuthors,
      ...runFlagsWithout("Workflow", "Git", "Review", "Proof"),
    },
    Infinity,
  ),
  review: command(
    "[GOAL]",
    "Review the branch, and fix and commit what is confirmed",
    async () => ({ default: (await import("./commands/run.js")).review }),
    { ...runFlagsWithout("Workflow"), dryRun: RUN_FLAGS.dryRun as OptionRow },
    Infinity,
  ),
  resume: command(
    "[ID]",
    "Go on with a run; flags raise limits, and -p answers",
    () => import("./commands/resume.js"),
    { ...OPTION_FLAGS, ...VIEW_FLAGS, ...SERVE_FLAGS },
  ),
  accept: {
    ...command(
      "[ID]",
      "Finish a run that ended for review, with no model",
      async () => ({ default: (await import("./commands/resume.js")).accept }),
      { ...flagsNamed(["ciTimeout", "sandbox"]), ...VIEW_FLAGS },
    ),
    yieldsToPrompt: true,
    takesWord: (word) => RUN_ID.test(word),
  },
  verify: {
    ...command("", "Judge any change by its tests, with no model or key", () => import("./commands/verify.js"), {
      ...flagsNamed([...VERIFY_OPTIONS, "profile", "quiet"]),
      base: { kind: "text", flag: "base", value: "REF", help: "Default: where the branch left the default branch" },
    }),
    yieldsToPrompt: true,
  },
  pr: command(
    "comments [N]",
    "Fix and answer the review of a pull request",
    () => import("./commands/pr.js"),
    { ...runFlagsWithout("Workflow", "Review"), dryRun: RUN_FLAGS.dryRun as OptionRow },
    2,
  ),
  list: command("", "List the runs in this folder", () => import("./commands/list.js")),
  status: command("[ID]", "Show where a run stands", () => import("./commands/status.js")),
  log: command("[ID]", "Show what happened in a run", () => import("./commands/log.js"), {
    follow: { kind: "switch", flag: "follow", short: "f", help: "Keep printing until the run ends" },
    ...VIEW_FLAGS,
  }),
  diff: command("[ID]", "Show what a run changed", () => import("./commands/diff.js"), {
    iteration: { kind: "count", flag: "iteration", value: "N", help: "Only this iteration's changes" },
  }),
  report: command("[ID]", "Sum up a run, and say what to do next", () => import("./commands/report.js"), {
    outputFormat: { ...OUTPUT_FORMAT, kind: [...OUTPUT_FORMAT.kind, "markdown", "html"] },
  }),
  serve: command("", "Watch and steer runs in a web dashboard", () => import("./commands/serve.js"), {
    port: PORT,
    queue: QUEUE_FLAG,
  }),
  undo: command("[ID]", "Bring the files back as they were", () => import("./commands/undo.js"), {
    to: {
      kind: "text",
      flag: "to",
      value: "N|best|previous",
      help: "After iteration N, the best one, or before the last undo",
    },
    force: { kind: "switch", flag: "force", help: "Also overwrite files that you edited since" },
    keepEdits: {
      kind: "switch",
      flag: "keep-edits",
      help: "In files that you edited since, undo only the run's lines",
    },
    kept: { kind: "count", flag: "kept", value: "N", help: "Bring back a change that the run put back or overwrote" },
  }),
  steer: command("[ID] TEXT", "Give a run a further instruction", () => import("./commands/steer.js"), {}, Infinity),
  stop: command("[ID]", "Stop a run, ready to resume", () => import("./commands/stop.js")),
  delete: command("ID", "Delete a run's journal and checkpoints", () => import("./commands/delete.js"), {
    olderThan: {
      kind: "count",
      flag: "older-than",
      value: "DAYS",
      help: "In place of an id: every run idle for this long",
    },
    keep: { kind: "limit", flag: "keep", value: "N", help: "In place of an id: all but the newest N" },
  }),
  tasks: command("PATH", "Show a task list and what is next", () => import("./commands/tasks.js"), {
    trustAuthors: OPTIONS.trustAuthors,
  }),
  workflows: command(
    "[ACTION] [NAME]",
    "List workflows; or show NAME, convert FILE, schema",
    () => import("./commands/workflows.js"),
    { vars: OPTIONS.vars },
    2,
  ),
  queue: command(
    "add|list|show|cancel|retry",
    "Keep a backlog of jobs for workers",
    () => import("./commands/queue.js"),
    { queue: QUEUE_FLAG },
    Infinity,
  ),
  "queue add": command(
    "[PROMPT]",
    "Add a job, or with --tasks one for each task",
    () => import("./commands/queue-add.js"),
    { ...JOB_FLAGS, ...SETTING_FLAGS },
    Infinity,
  ),
  "queue list": queueCommand("list", "", "List the jobs, oldest first"),
  "queue show": queueCommand("show", "JOB", "Show a job and each of its attempts"),
  "queue cancel": queueCommand("cancel", "JOB...", "Cancel jobs that wait or run"),
  "queue retry": queueCommand("retry", "JOB...", "Make another attempt, or answer a job's question", {
    note: { kind: "text", flag: "prompt", short: "p", value: "TEXT", help: "The answer, or a further instruction" },
    accept: { kind: "switch", flag: "accept", help: "Finish a job that ended for review, with no model" },
  }),
  worker: command("", "Run the queue's jobs, each on a branch of its own", () => import("./commands/worker.js"), {
    ...SETTING_FLAGS,
    ...WORKER_FLAGS,
  }),
  eval: command("SUITE", "Score models on a suite of tasks with hidden tests", () => import("./commands/eval.js"), {
    models: { kind: "list", flag: "models", value: "PROVIDER/ID,...", help: "Default: the model of a run" },
    modes: { kind: "list", flag: "modes", value: "MODE,...", default: "loop", help: "loop, no-checks or one-pass" },
    repeats: {
      kind: "count",
      flag: "repeats",
      value: "N",
      help: "Attempts at each task. Default: 3, or 1 for SWE-bench",
    },
    only: { kind: "list", flag: "only", value: "GLOB,...", help: "Only the tasks with these names" },
    jobs: { kind: "count", flag: "jobs", value: "N", default: 1, help: "Tasks at once" },
    maxTotalCost: {
      kind: "usd",
      flag: "max-total-cost",
      value: "USD",
      help: "For the eval; other limits are for one attempt",
    },
    results: { kind: "text", flag: "results", value: "DIR", help: "Where results go; an earlier eval's is continued" },
    repos: { kind: "text", flag: "repos", value: "DIR|URL", help: "Where SWE-bench's repositories are" },
    ...Object.fromEntries(Object.entries(RUN_FLAGS).filter(([name]) => isForEval(name))),
  }),
  init: command("", "Write an agentloop.yaml that fits this project", () => import("./commands/init.js"), {
    yes: { kind: "switch", flag: "yes", short: "y", help: "Take every suggestion, and ask nothing" },
  }),
  doctor: command(
    "",
    "Check that a run with these flags would start and can be proven",
    () => import("./commands/doctor.js"),
    {
      ...RUN_FLAGS,
      live: { kind: "switch", flag: "live", help: "Also make one tiny request to the model" },
      sendTest: { kind: "switch", flag: "send-test", help: "Also send a test notification on each channel" },
      compare: { kind: "switch", flag: "compare", help: "Run a check that fails again without the sandbox, unasked" },
    },
  ),
  providers: command(
    "",
    "Show what each provider can do, and which are ready",
    () => import("./commands/providers.js"),
  ),
  login: {
    ...command("chatgpt", "Let runs use your ChatGPT plan", () => import("./commands/login.js"), {
      yes: { kind: "switch", flag: "yes", short: "y", help: "Agree to unattended use without being asked" },
      new: { kind: "switch", flag: "new", help: "Replace the saved account or workspace by another" },
      port: { ...PORT, help: "Where the browser comes back to. Default: a free one" },
      timeout: { kind: "duration", flag: "timeout", value: "TIME", help: "How long to wait for it (default: 10m)" },
    }),
    ...AS_LOGIN,
  },
  logout: {
    ...command("chatgpt", "Revoke and delete the ChatGPT login", async () => ({
      default: (await import("./commands/login.js")).logout,
    })),
    ...AS_LOGIN,
  },
  completion: command("bash|zsh|fish", "Print a shell's completion script", () => import("./commands/completion.js")),
  config: command(
    "[NAME|schema]",
    "Show each setting and where it came from, or their JSON Schema",
    () => import("./commands/config.js"),
    RUN_FLAGS,
  ),
  trust: command(
    "",
    "Accept this project's agentloop.yaml and .mcp.json as they are now",
    () => import("./commands/trust.js"),
  ),
};
