/** Every option that a flag, a variable or a settings file can give. Plain data, so that `--help` stays quick. */
// Each also has a row in loosening.ts, which says what a project that is not trusted may do with it.

export type OptionKind =
  | "text"
  | "switch"
  | "list"
  | "prices"
  | "servers"
  /** A switch that may be given a text. */
  | "name"
  /** From names to texts. A flag gives one, as NAME=VALUE. */
  | "pairs"
  /** Whole numbers: a limit may be 0, for none; a count may not. */
  | "limit"
  | "count"
  | "usd"
  /** Durations: a pause may be 0; a duration may not. */
  | "pause"
  | "duration"
  | readonly string[];

export interface OptionRow {
  kind: OptionKind;
  /** What stands for the value in the help. */
  value?: string;
  help: string;
  default?: string | number;
  /** Where it is not the name in kebab case. False for an option that only a settings file can hold. */
  flag?: string | false;
  short?: string;
  /** Part of what "done" means, so a resume cannot change it. */
  fixed?: true;
  /** Lists from every source of settings add up, so that none can lift another's restriction. */
  addsUp?: true;
}

export const OPTION_GROUPS = {
  Task: {
    prompt: { kind: "text", value: "TEXT", short: "p", help: "The task" },
    completionPromise: {
      kind: "text",
      value: "TEXT",
      default: "DONE",
      fixed: true,
      help: "What the model says when done",
    },
    promiseMode: {
      kind: ["line", "substring", "regex"],
      default: "line",
      fixed: true,
      help: "How the promise is matched",
    },
    cwd: { kind: "text", value: "DIR", short: "C", help: "The workspace (default: .)" },
    memoryFile: { kind: "text", value: "PATH", help: "Notes between iterations (default: one for each task)" },
    continue: { kind: "switch", help: "Keep one conversation across iterations" },
  },
  Workflow: {
    tasks: { kind: "text", value: "PATH", fixed: true, help: "Work through this task list, or github:LABEL" },
    workflow: { kind: "text", value: "NAME|FILE", fixed: true, help: "Follow this workflow" },
    vars: { kind: "pairs", value: "NAME=VALUE", flag: "var", fixed: true, help: "A workflow's variable; repeatable" },
    doneFile: { kind: "text", value: "PATH", fixed: true, help: "Creating this file counts as the promise" },
    parallel: { kind: "count", value: "N", fixed: true, help: "Independent tasks at once, each in a worktree" },
    race: {
      kind: "list",
      value: "PROVIDER/ID,...",
      fixed: true,
      help: "Give each model the task; a verified result wins",
    },
    racePick: { kind: ["first", "cheapest", "smallest"], default: "first", fixed: true, help: "Which one wins" },
    dryRun: { kind: "switch", fixed: true, help: "Show the steps, models, checks and limits; run nothing" },
  },
  Git: {
    commit: { kind: "switch", fixed: true, help: "Commit each task, or the finished run" },
    branch: {
      kind: "name",
      value: "[NAME]",
      fixed: true,
      help: "Work on a new branch, by default named from the task",
    },
    worktree: { kind: "switch", fixed: true, help: "Work in a worktree of its own, on a new branch" },
    pr: { kind: "switch", fixed: true, help: "Commit, push, open a pull request and fix its CI" },
    ciTimeout: { kind: "pause", value: "TIME", default: "1h", help: "The longest wait for CI; 0 does not watch it" },
    trustAuthors: {
      kind: "list",
      value: "LOGIN",
      flag: "trust-author",
      help: "Also act on this bot's or person's issues and comments; repeatable",
    },
  },
  Review: {
    base: {
      kind: "text",
      value: "REF",
      fixed: true,
      help: "What the branch is compared with (default: the default branch)",
    },
    reviewPatience: {
      kind: "count",
      value: "N",
      default: 2,
      fixed: true,
      help: "Rounds without a change before a review moves on",
    },
    outsideModel: { kind: "text", value: "PROVIDER/ID", fixed: true, help: "Gives a second opinion" },
    outsideCommand: {
      kind: "text",
      value: "CMD",
      fixed: true,
      help: "Gives a second opinion: it fails, and prints what it found",
    },
  },
  Proof: {
    checks: {
      kind: "list",
      value: "CMD",
      flag: "check",
      help: "Must pass to finish; repeatable; auto finds the tests",
    },
    protect: { kind: "list", value: "GLOB", fixed: true, addsUp: true, help: "Files that may not change; repeatable" },
    allowTestChanges: { kind: "switch", help: "Accept changes to existing tests, and name them" },
    allowOldFailures: { kind: "switch", help: "Tests that failed at the start may go on failing" },
    requireProof: { kind: "switch", help: "Finish only once a test that failed at the start passes" },
    probe: { kind: "duration", value: "TIME", help: "Spend this long finding changed hunks that no test notices" },
    testReports: {
      kind: "list",
      value: "GLOB",
      flag: "test-report",
      help: "JUnit XML that a check writes; repeatable",
    },
    checkTimeout: { kind: "duration", value: "TIME", default: "10m", help: "For one check" },
  },
  Model: {
    provider: { kind: "text", value: "NAME", help: "Default: the first whose key is set" },
    model: { kind: "text", value: "ID", short: "m", help: "A model's id, or PROVIDER/ID" },
    baseUrl: { kind: "text", value: "URL", help: "The provider's address" },
    reasoning: { kind: ["off", "low", "medium", "high"], help: "Default: the model's own" },
    toolProtocol: { kind: ["auto", "native", "text"], default: "auto", help: "text is for models without tool calls" },
    images: { kind: ["auto", "off"], default: "auto", help: "off is for models that cannot see" },
    contextWindow: { kind: "count", value: "TOKENS", help: "Default: from the price data" },
    prices: { kind: "prices", flag: false, help: "US dollars for a million tokens, by PROVIDER/ID" },
    fallback: { kind: "text", value: "PROVIDER/ID", help: "Used while the provider is down" },
    escalate: { kind: "text", value: "PROVIDER/ID", help: "Takes over when the model is stuck" },
    deepModel: { kind: "text", value: "PROVIDER/ID", help: 'For steps that ask for "deep"' },
    fastModel: { kind: "text", value: "PROVIDER/ID", help: 'For steps that ask for "fast"' },
    idleTimeout: { kind: "duration", value: "TIME", default: "10m", help: "Silence after which a request is retried" },
    retryFor: { kind: "pause", value: "TIME", default: "6h", help: "The longest outage to wait out" },
  },
  Limits: {
    maxIterations: { kind: "limit", value: "N", default: 10, help: "For each task or step; 0 is no limit" },
    maxSteps: { kind: "limit", value: "N", default: 100, help: "Model calls in one iteration" },
    maxCycles: { kind: "limit", value: "N", default: 10, help: "Times round a workflow" },
    maxCost: { kind: "usd", value: "USD", help: "For the whole run" },
    maxTokens: { kind: "count", value: "N", help: "For the whole run, cached tokens included" },
    maxTime: { kind: "duration", value: "TIME", help: "For the whole run, such as 90m or 8h" },
    maxCallsPerHour: { kind: "count", value: "N", help: "Waits when it is reached" },
    iterationTimeout: { kind: "duration", value: "TIME", help: "Ends one iteration, not the run" },
    delay: { kind: "pause", value: "TIME", default: 0, help: "Between iterations" },
    maxUnchanged: { kind: "limit", value: "N", default: 3, help: "Iterations in a row that change no file" },
    maxSameFailures: { kind: "limit", value: "N", default: 5, help: "Iterations in a row with the same failure" },
    maxFlips: { kind: "limit", value: "N", default: 3, help: "Flips in a row between two states" },
    maxRepeats: { kind: "limit", value: "N", default: 6, help: "Times for one call with one result" },
  },
  Safety: {
    sandbox: { kind: ["auto", "required", "off"], default: "auto", help: "The sandbox around commands" },
    network: { kind: ["on", "off"], default: "on", help: "Commands' access to the network" },
    allowedTools: { kind: "list", value: "RULES", help: 'Only these, such as "Read,Edit,Bash(git *)"' },
    disallowedTools: { kind: "list", value: "RULES", addsUp: true, help: "Never these" },
    mcpServers: { kind: "servers", flag: false, help: "MCP servers whose tools the model gets, by name" },
    passEnv: { kind: "list", value: "NAME", help: "A secret-looking variable that commands get; repeatable" },
    writablePaths: {
      kind: "list",
      value: "PATH",
      flag: "writable-path",
      help: "Also writable by commands; repeatable",
    },
    hiddenPaths: {
      kind: "list",
      value: "PATH",
      flag: "hidden-path",
      addsUp: true,
      help: "Hidden from the model; repeatable",
    },
  },
  Notifications: {
    notify: { kind: "switch", help: "Tell the desktop when the run ends, stalls or needs you" },
    notifyWebhook: { kind: "list", value: "URL", help: "POST the ending as JSON; repeatable" },
    notifySlack: { kind: "text", value: "URL", help: "A Slack incoming webhook" },
    notifyTelegram: { kind: "text", value: "CHAT", help: "A Telegram chat; needs TELEGRAM_BOT_TOKEN" },
    notifyEmail: { kind: "list", value: "ADDRESS", help: "Send an email; repeatable; needs SMTP_URL" },
    notifyCommand: { kind: "text", value: "CMD", help: "Run this, with the ending as JSON on its input" },
    notifyOn: { kind: "list", value: "STATUS", help: "Only for these endings, such as failed,needs_input" },
  },
} as const satisfies Record<string, Record<string, OptionRow>>;

type Groups = typeof OPTION_GROUPS;

export type OptionName = { [Group in keyof Groups]: keyof Groups[Group] }[keyof Groups];

export const OPTIONS: Readonly<Record<OptionName, OptionRow>> = Object.assign({}, ...Object.values(OPTION_GROUPS));

export const OPTION_NAMES = Object.keys(OPTIONS) as readonly OptionName[];

export const NOTIFY_OPTIONS = Object.keys(OPTION_GROUPS.Notifications) as readonly OptionName[];

/** The flag without its dashes. */
export function flagName(name: OptionName): string {
  return OPTIONS[name].flag || name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** These may hold secrets, so the journal leaves them out and a resume takes them again. */
export const UNRECORDED_OPTIONS: readonly OptionName[] = [...NOTIFY_OPTIONS, "mcpServers"];
