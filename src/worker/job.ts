import { randomBytes } from "node:crypto";
import { digest } from "../digest.js";
import { branchNameFrom } from "../git/branch-name.js";
import type { Given, OptionName } from "../options/contract.js";
import { OPTIONS } from "../options/table.js";
import { MAX_PROMPT_CHARS } from "../options/validate.js";
import { isRecord, parseValue } from "../options/values.js";
import { abbreviate } from "../units.js";
import { UsageError } from "../usage-error.js";

export const JOB_FORMAT = 1;
export const MODES = ["oneshot", "iterative"] as const;
export const SIZES = ["small", "medium", "large"] as const;
export const MOST_ATTEMPTS = 20;

/** What was posted. It never changes. */
export interface Job {
  format: typeof JOB_FORMAT;
  id: string;
  project: string;
  /** Where in the repository the run works. Empty for its top. */
  folder: string;
  title: string;
  /** A run's options, with `prompt` or `tasks` among them. */
  options: Given;
  /** Absent when the size was left to a guess. */
  mode?: (typeof MODES)[number];
  size?: (typeof SIZES)[number];
  /** The most that are made without being asked for. */
  maxAttempts: number;
  /** The GitHub issue that it came from. */
  issue?: number;
}

/** Random, so that two queues never name the same branch; or else the same for the same `origin`. */
export function newJobId(origin?: string): string {
  return origin ? digest(origin, 10) : randomBytes(5).toString("hex");
}

export function isJobId(text: unknown): text is string {
  return typeof text === "string" && /^[0-9a-f]{10}$/.test(text);
}

export function titleOf(prompt: string): string {
  const first = prompt.split("\n").find((line) => /[\p{L}\p{N}]/u.test(line)) ?? prompt;
  return abbreviate(first.replace(/^\s*#+\s/, ""), 100);
}

export function branchOf({ id, title }: Job, attempt: number): string {
  const slug = branchNameFrom(title).replace(/^[^/]*\//, "");
  return `task/${id}-${slug}${attempt > 1 ? `-run${attempt}` : ""}`;
}

export function jobOfBranch(branch: string): string | undefined {
  const id = /^task\/(\w+)-/.exec(branch)?.[1];
  return isJobId(id) ? id : undefined;
}

/** Relative, and with no way up or into git's own files. */
export function staysInside(path: string): boolean {
  return !/^[/~]|[\0\\]/.test(path) && !path.split("/").some((part) => part === ".." || part.toLowerCase() === ".git");
}

const isText = (value: unknown): value is string => typeof value === "string" && value.length <= 4096;

const FIELDS: Record<keyof Job, (value: unknown) => boolean> = {
  format: (value) => value === JOB_FORMAT,
  id: isJobId,
  project: isText,
  folder: (value) => isText(value) && staysInside(value),
  title: isText,
  options: isRecord,
  mode: (value) => value === undefined || MODES.some((mode) => mode === value),
  size: (value) => value === undefined || SIZES.some((size) => size === value),
  maxAttempts: (value) => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= MOST_ATTEMPTS,
  issue: (value) => value === undefined || Number.isSafeInteger(value),
};

/** Whoever can write to the queue can write anything there, so a worker checks a job as if it had never seen one. */
export function checkJob(data: unknown): Job {
  if (!isRecord(data)) throw new UsageError("The job is not an object.");
  if (Number(data.format) > JOB_FORMAT)
    throw new UsageError("The job was added by a newer agentloop. Update this worker.");
  const wrong = Object.entries(FIELDS).find(([name, isValid]) => !isValid(data[name]));
  if (wrong) throw new UsageError(`The job's ${wrong[0]} is not valid.`);
  const options = Object.entries(data.options as object).map(([name, value]) => {
    if (!Object.hasOwn(OPTIONS, name) || name === "cwd")
      throw new UsageError(`A job cannot have the option ${JSON.stringify(abbreviate(name, 40))}.`);
    return [name, parseValue(OPTIONS[name as OptionName].kind, value, `The job's ${name}`)];
  });
  const job: Job = { ...(data as unknown as Job), options: Object.fromEntries(options) };
  if (JSON.stringify(job.options).length > 2 * MAX_PROMPT_CHARS) throw new UsageError("The job is too large.");
  return job;
}
