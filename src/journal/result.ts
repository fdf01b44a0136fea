import type { Usage } from "../../providers/contract.js";
import { NO_USAGE } from "../../providers/messages.js";
import type { Proof } from "../checks/contract.js";
import type { Finding } from "./findings.js";

export type RunStatus = "completed" | "failed" | "limit" | "stalled" | "needs_input" | "aborted";

export interface Ending {
  status: RunStatus;
  /** For programs, such as "max_cost" or "auth". */
  reason: string;
  /** For people: what happened, and what to do about it. */
  detail: string;
  /** With "needs_input": what the person is asked. */
  question?: string;
  /** With "max_cost" or "max_tokens": the least cap that the next request fits under. */
  needs?: { maxCost?: number; maxTokens?: number };
}

/** What a sum holds beside counted requests at the standard price. Each is absent when there is none. */
export interface SpendDetails {
  /** The requests that the service did not count in full, and their part of the known cost. */
  estimates?: { requests: number; costUsd: number };
  /** What the flex tier saved, at list prices. */
  tierSavedUsd?: number;
  /** What a ChatGPT plan paid for. It is part of `usage`, and adds nothing to `costUsd`. */
  coveredByPlan?: { requests: number; tokens: number };
}

/** All of one step's runs. A dry run adds what the step would do. */
export interface StepReport extends SpendDetails {
  /** Inside another step, "outer/inner". */
  id: string;
  kind: string;
  runs: number;
  iterations: number;
  usage: Usage;
  costUsd: number | null;
  model?: string;
  checks?: string[];
  command?: string;
  /** From each outcome to the step that follows it. */
  routes?: Record<string, string>;
  limits?: Record<string, number>;
}

export interface TaskReport {
  id: string;
  title: string;
  /** "open" only in a dry run. */
  status: "done" | "blocked" | "open";
  iterations: number;
  /** Its own, beside the run's. */
  checks?: string[];
  proof: Proof;
  /** It was done without a change to any file. */
  unchanged?: true;
  /** Why it is blocked. */
  reason?: string;
}

/** How one notification fared. */
/** One for each model of a race. `lines` counts those added and removed. */
export type RaceRecord = {
  model: string;
  runId: string;
  status: RunResult["status"];
  verified: boolean;
  /** The level of its proof. */
  proof?: RunResult["proof"]["level"];
  won: boolean;
  ms: number;
  costUsd: number | null;
  coveredByPlan?: SpendDetails["coveredByPlan"];
  tokens: number;
  tests: { passed: number; failed: number; skipped: number } | null;
  lines: number;
};

export type PullRequestRecord = { number: number; url: string; draft?: true };

export interface Delivery {
  channel: string;
  sent: boolean;
  error?: string;
}

export interface RunResult extends Omit<Ending, "question">, SpendDetails {
  runId: string;
  /** True only when checks ran and passed on the final files, and the only doubts are changes to tests that are allowed. */
  verified: boolean;
  proof: Proof;
  iterations: number;
  /** The model's last message. With "needs_input", its question. */
  text: string;
  filesChanged: string[];
  /** Tests and check definitions among the changed files. Looked for only when the run has checks. */
  changedTests: string[];
  usage: Usage;
  /** Null when a price or a token count is unknown. */
  costUsd: number | null;
  /** In the order in which they first ran. */
  steps: StepReport[];
  /** The tasks that this run finished or gave up on. */
  tasks: TaskReport[];
  /** How each model of a race did. */
  race?: RaceRecord[];
  /** What the reviewers found, when the run had any. */
  findings?: Finding[];
  /** Of a run that commits, or has a branch of its own. `worktree` is given while that is still there. */
  git?: {
    branch: string;
    commits: { commit: string; subject: string }[];
    pullRequest?: { number: number; url: string };
    worktree?: string;
  };
  /** Of a dry run. Durations are in milliseconds, and a limit of 0 is none. */
  plan?: { checks: string[]; limits: Record<string, number>; warnings: string[] };
  /** Absent when the run was refused before it began. */
  sandbox?: { active: boolean; reason?: string };
  /** Set when the checks did better after this iteration than at the end. 0 is before the run. */
  bestIteration?: number;
  /** The project's test command, when the run had no checks. */
  suggestedCheck?: string;
  /** They go out after the last event, so that event's result lacks this. */
  notifications?: Delivery[];
}

/** The reason of a run that was refused for its options, settings or input. Nothing ran. */
export const INVALID_USAGE = "invalid_usage";

/** The reason of a run whose work is done, but for a doubt that a person must accept. */
export const REVIEW = "review";
/** The reason of a run that needs a checkpoint which was deleted or damaged. It cannot go on. */
export const CHECKPOINT_LOST = "checkpoint_lost";
/** The reason of a run whose check ran out of time before any work. */
export const CHECK_TIMEOUT = "check_timeout";

export function noProof(): Proof {
  const lists = { fixed: [], added: [], broken: [], oldFailures: [], flaky: [] };
  return { level: "none", ...lists, doubts: [], newFailures: [], failedBefore: [], unloadedBefore: [] };
}

/** Results were once stored without a proof. Of theirs, only that nothing broke can be known. */
export function withProof(result: RunResult): RunResult {
  if (result.proof) return result;
  const proof: Proof = { ...noProof(), level: result.verified ? "unbroken" : "none" };
  return { ...result, proof, tasks: (result.tasks ?? []).map((task) => ({ ...task, proof: noProof() })) };
}

export function unstartedResult(runId: string, ending: Ending): RunResult {
  const usage = { ...NO_USAGE };
  return {
    runId,
    ...ending,
    verified: false,
    proof: noProof(),
    iterations: 0,
    text: "",
    filesChanged: [],
    changedTests: [],
    usage,
    costUsd: null,
    steps: [],
    tasks: [],
  };
}

const HEADLINES: Record<RunStatus, string> = {
  completed: "Completed, not verified",
  failed: "Failed",
  limit: "Stopped at a limit",
  stalled: "Stalled",
  needs_input: "Needs input",
  aborted: "Stopped",
};

export const RUN_STATUSES = Object.keys(HEADLINES) as RunStatus[];

export function headline({ status, verified }: Pick<RunResult, "status" | "verified">): string {
  return status === "completed" && verified ? "Completed and verified" : HEADLINES[status];
}

export function toneOf({ status, verified }: Pick<RunResult, "status" | "verified">): "green" | "yellow" | "red" {
  return status === "failed" ? "red" : status === "completed" && verified ? "green" : "yellow";
}
