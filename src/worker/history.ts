import { parseJson } from "../../providers/json.js";
import type { Proof } from "../checks/contract.js";
import type { RunStatus } from "../journal/result.js";
import { isRecord } from "../options/values.js";
import type { Cost } from "../units.js";
import type { Job } from "./job.js";

export interface AttemptOutcome {
  /** "parked" is for an attempt whose workers kept dying. */
  status: Exclude<RunStatus, "aborted"> | "cancelled" | "parked";
  reason: string;
  detail: string;
  runId?: string;
  verified?: boolean;
  /** Each list is cut to its first 200. The run's own result has them whole. */
  proof?: Proof;
  iterations?: number;
  /** The model's last message. With "needs_input", its question. */
  text?: string;
  /** With the reason "approval": the step takes other words than a yes. */
  anyAnswer?: true;
  filesChanged?: string[];
  /** What the checks that failed last printed. */
  failures?: string;
  /** Absent when nothing changed, so that there is no branch. */
  branch?: string;
  commit?: string;
  pushed?: boolean;
  pullRequest?: string;
  costUsd?: number | null;
  coveredByPlan?: Cost["coveredByPlan"];
  /** A folder on the last worker's machine that holds the run's journal. */
  keptIn?: string;
  /** Also there: the files, if some of the work is not committed. */
  worktree?: string;
}

/** A job's history only grows, and everything known about the job is a fold over it. */
export type HistoryEntry = { at: string } & (
  | { type: "posted"; job: Job }
  | { type: "claimed"; worker: string; token: string }
  | { type: "handedBack"; why: string }
  /** With `again`, the next attempt opens in the same step. */
  | { type: "ended"; outcome: AttemptOutcome; again?: boolean }
  | { type: "retried"; note?: string; accepts?: true }
);

export interface JobAttempt extends Partial<Omit<AttemptOutcome, "status">> {
  number: number;
  status: AttemptOutcome["status"] | "queued" | "running";
  queuedAt: string;
  endedAt?: string;
  /** What `queue retry -p` said: an answer, or a further instruction. */
  note?: string;
  /** `queue retry --accept`: it only finishes the attempt before, which ended for review. */
  accepts?: true;
  /** One for each time that a worker took it. A claim that was neither handed back nor the last was lost. */
  claims: { worker: string; at: string; handedBack?: string }[];
}

export interface JobState {
  /** Unchecked: see `checkJob`. */
  job: Job;
  attempts: JobAttempt[];
  latest: JobAttempt;
  /** The token of the claim in force. */
  holder?: string;
  /** The number of entries. */
  length: number;
}

export function now(): string {
  return new Date().toISOString();
}

export function isOpen({ status }: JobAttempt): boolean {
  return status === "queued" || status === "running";
}

/** Undefined for a history that does not begin with a job. Entries that cannot be read, or are unknown, are passed over. */
export function foldHistory(texts: readonly string[]): JobState | undefined {
  const [first, ...rest] = texts.map((text) => parseJson(text) as HistoryEntry | undefined);
  if (first?.type !== "posted" || !isRecord(first.job)) return undefined;
  const opened: JobAttempt = { number: 1, status: "queued", queuedAt: first.at, claims: [] };
  const state: JobState = { job: first.job, attempts: [opened], latest: opened, length: texts.length };
  for (const entry of rest) if (entry) apply(state, entry);
  return state;
}

function apply(state: JobState, entry: HistoryEntry): void {
  const { latest } = state;
  const openNext = (note?: string, accepts?: true): void => {
    state.latest = { number: latest.number + 1, status: "queued", queuedAt: entry.at, note, accepts, claims: [] };
    state.attempts.push(state.latest);
  };
  switch (entry.type) {
    case "claimed":
      latest.status = "running";
      latest.claims.push({ worker: entry.worker, at: entry.at });
      state.holder = entry.token;
      break;
    case "handedBack":
      latest.status = "queued";
      Object.assign(latest.claims.at(-1) ?? {}, { handedBack: entry.why });
      state.holder = undefined;
      break;
    case "ended":
      Object.assign(latest, entry.outcome, { number: latest.number, claims: latest.claims, endedAt: entry.at });
      state.holder = undefined;
      if (entry.again) openNext();
      break;
    case "retried":
      openNext(entry.note, entry.accepts);
  }
}
