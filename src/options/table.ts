// Every option that a flag, a variable or a settings file can give. Plain data, so that `--help` stays quick.
import type { Belongs, Loosens, OptionKind, OptionName, OptionRow, ValueOf } from "./contract.js";
import type { RunOptions } from "./public.js";

type Details = Omit<OptionRow, "kind" | "help">;

/** A row of the table: an option with where it belongs, and whether it loosens safety. */
export type RunOptionRow = OptionRow & { belongs: Belongs; loosens: Loosens<number | boolean | string[]> };

const PLACEHOLDERS: Record<string, string> = { limit: "N", count: "N", usd: "USD", pause: "TIME", duration: "TIME" };

function rowIn<const Where extends Belongs>(belongs: Where) {
  return <const Kind extends OptionKind, When extends Loosens<ValueOf<Kind>>, const More extends Details = object>(
    kind: Kind,
    loosens: When,
    help: string,
    more?: More & Record<Exclude<keyof More, keyof Details>, never>,
  ) => {
    const usual: object = { value: PLACEHOLDERS[String(kind)], fixed: belongs === "goal" };
    return { ...usual, belongs, kind, loosens, help, ...(more as NoInfer<More>) };
  };
}

const [goal, setting, secret, call] = [rowIn("goal"), rowIn("settings"), rowIn("secret"), rowIn("call")];

const MODEL = { value: "PROVIDER/ID" } as const;
const REVIEW = {
  needs: { oneOf: ["workflow"], fix: "It is for a review. Use `agentloop review` or --workflow feature" },
} as const;

export const OPTION_GROUPS = {
  Task: {
    prompt: goal("text", "never", "The task", { value: "TEXT", short: "p", fixed: false }),
    completionPromise: goal("text", "special", "What the model says when done", { value: "TEXT", default: "DONE" }),
    promiseMode: goal(["line", "substring", "regex"], "special", "How the promise is matched", { default: "line" }),
    cwd: call("text", "never", "The workspace (default: .)", { value: "DIR", short: "C", inJobs: "byWorker" }),
    memoryFile: setting("text", "special", "Notes between iterations (default: one for each task)", { value: "PATH" }),
    continue: setting("switch", "never", "Keep one conversation across iterations"),
  },
  Workflow: {
    tasks: goal("text", "never", "Work through this task list, or github:LABEL", { value: "PATH", hasCommands: true }),
    workflow: goal("text", "whenReplaced", "Follow this workflow", { value: "NAME|FILE", hasCommands: true }),
    vars: goal("pairs", "never", "A workflow's variable; repeatable", { value: "NAME=VALUE", flag: "var" }),
    doneFile: goal("text", "never", "Creating this file counts as the promise", { value: "PATH" }),
    parallel: goal("count", "whenLifted", "Independent tasks at once, each in a worktree", { inJobs: "never" }),
    race: goal("list", "never", "Give each model the task; a verified result wins", {
      value: "PROVIDER/ID,...",
      inJobs: "never",
    }),
    racePick: goal(["first", "cheapest", "smallest"], "never", "Which one wins", {
      default: "first",
      needs: { oneOf: ["race"], fix: "It chooses the winner of a race. Add --race" },
      inJobs: "never",
    }),
    dryRun: call("switch", "whenOff", "Show the steps, models, checks and limits; run nothing", {
      fixed: true,
      inJobs: "never",
    }),
  },
  Git: {
    commit: goal("switch", "special", "Commit each task, or the finished run", { inJobs: "byWorker" }),
    branch: goal("name", "whenOff", "Work on a new branch, by default named from the task", {
      value: "[NAME]",
      inJobs: "never",
    }),
    worktree: goal("switch", "whenOff", "Work in a worktree of its own, on a new branch", { inJobs: "byWorker" }),
    setup: setting("text", "never", "Runs in each new worktree, before the first check", {
      value: "CMD",
      hasCommands: true,
    }),
    // It pushes under the user's login.
    pr: goal("switch", "whenOn", "Commit, push, open a pull request and fix its CI"),
    ciTimeout: setting("pause", "whenLifted", "The longest wait for CI; 0 does not watch it", {
      default: "1h",
      needs: { oneOf: ["pr", "workflow"], fix: "It is for the CI of a pull request. Add --pr" },
    }),
    trustAuthors: setting("list", "whenSet", "Also act on this bot's or person's issues and comments; repeatable", {
      value: "LOGIN",
      flag: "trust-author",
    }),
  },
  Review: {
    base: goal("text", "special", "What the branch is compared with (default: the default branch)", {
      value: "REF",
      ...REVIEW,
    }),
    reviewPatience: goal("count", "whenLowered", "Rounds without a change before a review moves on", {
      default: 2,
      ...REVIEW,
    }),
    outsideModel: goal("text", "whenReplaced", "Gives a second opinion", { ...MODEL, ...REVIEW }),
    outsideCommand: goal("text", "whenReplaced", "Gives a second opinion: it fails, and prints what it found", {
      value: "CMD",
      hasCommands: true,
      ...REVIEW,
    }),
  },
  Proof: {
    checks: goal("list", "whenShortened", "Must pass to finish; repeatable; auto finds the tests", {
      value: "CMD",
      flag: "check",
      fixed: false,
      hasCommands: true,
    }),
    protect: setting("list", "special", "Files that may not change; repeatable", {
      value: "GLOB",
      fixed: true,
      addsUp: true,
    }),
    allowTestChanges: setting("switch", "whenOn", "Accept changes to existing tests, and name them"),
    allowOldFailures: setting("switch", "whenOn", "Tests that failed at the start may go on failing"),
    requireProof: setting("switch", "whenOff", "Finish only once a test that failed at the start passes"),
    probe: setting("duration", "whenReplaced", "Spend this long finding changed hunks that no test notices"),
    testReports: setting("list", "whenShortened", "JUnit XML that a check writes; repeatable", {
      value: "GLOB",
      flag: "test-report",
    }),
    checkTimeout: setting("duration", "whenLifted", "For one check", { default: "10m" }),
  },
  Model: {
    provider: setting("text", "special", "Default: the first whose key is set", { value: "NAME" }),
    model: setting("text", "special", "A model's id, or PROVIDER/ID", { value: "ID", short: "m" }),
    baseUrl: setting("text", "whenSet", "The provider's address", { value: "URL" }),
    headers: setting("headers", "whenSet", "Sent with each request to the provider; repeatable", {
      value: '"NAME: VALUE"',
      flag: "header",
    }),
    apiKeyCommand: setting("text", "whenSet", "Prints the key; runs again when that is refused", { value: "CMD" }),
    reasoning: setting(
      ["off", "low", "medium", "high", "xhigh", "max", "auto"],
      "never",
      "auto starts low and rises when an attempt fails (default: the model's own)",
    ),
    tier: setting(["standard", "flex"], "never", "flex is half the price, and slower"),
    toolProtocol: setting(["auto", "native", "text"], "never", "text is for models without tool calls", {
      default: "auto",
    }),
    images: setting(["auto", "off"], "never", "off is for models that cannot see", { default: "auto" }),
    contextWindow: setting("count", "never", "Default: from the price data", { value: "TOKENS" }),
    prices: setting("prices", "whenSet", "US dollars for a million tokens, by PROVIDER/ID", { flag: false }),
    fallback: setting("text", "never", "Used while the provider is down", MODEL),
    escalate: setting("text", "never", "Takes over when the model is stuck", MODEL),
    deepModel: setting("text", "never", 'For steps that ask for "deep"', MODEL),
    fastModel: setting("text", "never", 'For steps that ask for "fast"', MODEL),
    idleTimeout: setting("duration", "whenLifted", "Silence after which a request is retried; 20m on flex", {
      default: "10m",
    }),
    retryFor: setting("pause", "whenRaised", "The longest outage to wait out", { default: "6h" }),
  },
  Limits: {
    maxIterations: setting("limit", "whenLifted", "For each task or step; 0 is no limit", { default: 10 }),
    maxSteps: setting("limit", "whenLifted", "Model calls in one iteration", { default: 100 }),
    maxCycles: setting("limit", "whenLifted", "Times round a workflow", { default: 10 }),
    maxCost: setting("usd", "whenRaised", "For the whole run"),
    maxTokens: setting("count", "whenLifted", "For the whole run, cached tokens included"),
    maxTime: setting("duration", "whenLifted", "For the whole run, such as 90m or 8h"),
    by: setting("clock", "whenReplaced", "Stop by this local time, and spend as little as that allows", {
      value: "HH:MM",
    }),
    maxCallsPerHour: setting("count", "whenLifted", "Waits when it is reached"),
    iterationTimeout: setting("duration", "whenLifted", "Ends one iteration, not the run"),
    delay: setting("pause", "whenLowered", "Between iterations", { default: 0 }),
    maxUnchanged: setting("limit", "whenLifted", "Iterations in a row that change no file", { default: 3 }),
    maxSameFailures: setting("limit", "whenLifted", "Iterations in a row with the same failure", { default: 5 }),
    maxFlips: setting("limit", "whenLifted", "Flips in a row between two states", { default: 3 }),
    maxRepeats: setting("limit", "whenLifted", "Times for one call with one result", { default: 6 }),
  },
  Safety: {
    sandbox: setting(["auto", "required", "off"], "special", "The sandbox around commands", { default: "auto" }),
    network: setting(["on", "registries", "off"], "special", "What commands can reach", { default: "on" }),
    allowedHosts: setting("list", "whenSet", "Also reached under --network registries; repeatable", {
      value: "HOST",
      flag: "allowed-host",
    }),
    allowedTools: setting("list", "special", 'Only these, such as "Read,Edit,Bash(git *)"', { value: "RULES" }),
    disallowedTools: setting("list", "never", "Never these", { value: "RULES", addsUp: true }),
    mcpServers: secret("servers", "whenSet", "MCP servers whose tools the model gets, by name", { flag: false }),
    passEnv: setting("list", "whenSet", "A secret-looking variable that commands get; repeatable", { value: "NAME" }),
    writablePaths: setting("list", "whenSet", "Also open to commands and file tools; repeatable", {
      value: "PATH",
      flag: "writable-path",
    }),
    readablePaths: setting("list", "whenSet", "A hidden login that commands may read; repeatable", {
      value: "PATH",
      flag: "readable-path",
    }),
    keepServices: setting("switch", "whenOn", "With --sandbox off, leave background jobs running at the end"),
    hiddenPaths: setting("list", "never", "Hidden from the model; repeatable", {
      value: "PATH",
      flag: "hidden-path",
      addsUp: true,
    }),
  },
  Notifications: {
    notify: secret("switch", "whenOff", "Tell the desktop when the run ends, stalls or needs you"),
    notifyWebhook: secret("list", "special", "POST the ending as JSON; repeatable", { value: "URL" }),
    notifySlack: secret("text", "whenSet", "A Slack incoming webhook", { value: "URL" }),
    notifyTelegram: secret("text", "whenSet", "A Telegram chat; needs TELEGRAM_BOT_TOKEN", { value: "CHAT" }),
    notifyEmail: secret("list", "special", "Send an email; repeatable; needs SMTP_URL", { value: "ADDRESS" }),
    notifyCommand: secret("text", "whenSet", "Run this, with the ending as JSON on its input", { value: "CMD" }),
    notifyOn: secret("list", "special", "Only for these endings, such as failed,needs_input", { value: "STATUS" }),
  },
} satisfies Record<string, { [Name in keyof RunOptions]?: RunOptionRow }>;

export const OPTIONS: Readonly<Record<OptionName, RunOptionRow>> = Object.assign({}, ...Object.values(OPTION_GROUPS));

export const OPTION_NAMES = Object.keys(OPTIONS) as readonly OptionName[];

export const NOTIFY_OPTIONS = Object.keys(OPTION_GROUPS.Notifications) as readonly OptionName[];

export function optionsWhere(test: (row: RunOptionRow) => unknown): OptionName[] {
  return OPTION_NAMES.filter((name) => test(OPTIONS[name]));
}

/** The flag without its dashes. */
export function flagName(name: OptionName): string {
  return OPTIONS[name].flag || name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}
