// The flags and settings of queues and workers. Plain data, so that `--help` stays quick.
import type { OptionRow } from "../../options/contract.js";
import { OPTIONS } from "../../options/table.js";

/** The keys of a settings file that only `queue` and `worker` read. */
export const QUEUE_KEYS = ["queue", "projects", "worker"];

export const QUEUE_FLAG = {
  kind: "text",
  flag: "queue",
  value: "URL|DIR",
  help: "redis://HOST or a folder; also AGENTLOOP_QUEUE (default: a local folder)",
} as const satisfies OptionRow;

export const JOB_FLAGS = {
  queue: QUEUE_FLAG,
  project: {
    kind: "text",
    flag: "project",
    value: "NAME",
    help: "One of the settings' projects (default: this repository)",
  },
  attempts: {
    kind: "count",
    flag: "attempts",
    value: "N",
    default: 1,
    help: "Try again after a failure, up to N in all",
  },
  mode: {
    kind: ["oneshot", "iterative"],
    flag: "mode",
    help: "One iteration, or a run's usual (default: by the task's size)",
  },
  oneJob: { kind: "switch", flag: "one-job", help: "With --tasks: one job for the whole list, not one for each task" },
} as const satisfies Record<string, OptionRow>;

const { maxCost, maxTokens, maxTime, maxIterations, maxSteps } = OPTIONS;

/** Under a project's "caps". */
export const CAP_ROWS = { maxCost, maxTokens, maxTime, maxIterations, maxSteps, attempts: JOB_FLAGS.attempts };

/** These can also stand under "worker" in a settings file. */
export const WORKER_SETTINGS = {
  concurrency: { kind: "count", flag: "concurrency", value: "N", default: 1, help: "Jobs at a time" },
  maxDailyCost: {
    kind: "usd",
    flag: "max-daily-cost",
    value: "USD",
    help: "For all the queue's workers together, in a UTC day",
  },
  maxCallsPerHour: {
    kind: "count",
    flag: "max-calls-per-hour",
    value: "N",
    help: "For all the queue's workers together",
  },
  claimTimeout: {
    kind: "duration",
    flag: "claim-timeout",
    value: "TIME",
    default: "1m",
    help: "Silence after which a worker counts as dead",
  },
  parkAfter: {
    kind: "count",
    flag: "park-after",
    value: "N",
    default: 3,
    help: "Park a job once this many workers have died with it",
  },
  watch: { kind: "text", flag: "watch", value: "github:LABEL", help: "Add a job for each issue with this label, once" },
  watchEvery: {
    kind: "duration",
    flag: "watch-every",
    value: "TIME",
    default: "1m",
    help: "How often to look for issues",
  },
} as const satisfies Record<string, OptionRow>;

export const WORKER_FLAGS = {
  queue: QUEUE_FLAG,
  projects: { kind: "list", flag: "project", value: "NAME", help: "Serve only this project; repeatable" },
  drain: { kind: "switch", flag: "drain", help: "Exit when the queue is empty" },
  quiet: { kind: "switch", flag: "quiet", short: "q", help: "Show only endings and warnings" },
  ...WORKER_SETTINGS,
} as const satisfies Record<string, OptionRow>;
