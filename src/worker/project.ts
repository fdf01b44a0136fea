import type { Given } from "../options/contract.js";
import type { Distrust } from "../plan/new-run.js";
import type { TrustedText } from "../store/trust.js";

export const CAPPED = ["maxCost", "maxTokens", "maxTime", "maxIterations", "maxSteps"] as const;

/** The most that a job may ask for. */
export type Caps = Partial<Record<(typeof CAPPED)[number] | "attempts", number>>;

/** A repository that jobs can name. Only a worker's own settings say where it is. */
export interface ServedProject {
  name: string;
  /** An absolute path, or a git URL. */
  repository: string;
  /** The branch that jobs start from. Default: the remote's own. */
  base?: string;
  caps: Caps;
  /** For a job in `folder`. `readCommitted` gives the settings file there, as the base branch has it. */
  settingsIn(folder: string, readCommitted: () => Promise<TrustedText | undefined>): Promise<ProjectSettings>;
}

export interface ProjectSettings extends Distrust {
  /** Run options for what a job leaves unsaid. */
  defaults: Given;
}

/** What keeps this worker from any of a project's jobs. The job is not at fault, so it goes back to the queue. */
export class WorkerFault extends Error {
  constructor(
    message: string,
    /** True for what may pass by itself, such as a remote that is down. */
    readonly mayPass = false,
  ) {
    super(message);
  }
}

export function isGitUrl(repository: string): boolean {
  return /^(?:[a-z][a-z+]*:\/\/|[^/:]+:)/i.test(repository);
}

/** The lower of each. */
export function tighterCaps(one: Caps, other: Caps): Caps {
  const caps = { ...one };
  for (const name of [...CAPPED, "attempts"] as const) {
    const cap = other[name];
    if (cap) caps[name] = Math.min(cap, caps[name] || cap);
  }
  return caps;
}
