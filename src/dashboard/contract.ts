// What passes between the server and its page. The two ship together, so none of this is a public format.

import type { FileChange } from "../checkpoints/contract.js";
import type { TestCounts } from "../checks/contract.js";
import type { Outline } from "../cli/report/contract.js";
import type { JournalEvent } from "../journal/events.js";
import type { RunState } from "../journal/state.js";
import type { RunSummary } from "../store/summary.js";

/** The command line's own words and ways, so that the page and the terminal cannot disagree. */
export interface Host {
  root: string;
  env: Readonly<Record<string, string | undefined>>;
  describe(event: JournalEvent): [style: string | undefined, text: string][];
  actionIn(event: JournalEvent): string | undefined;
  startReport(root: string, runId: string): Reporter;
  /** Resolves once the run is under way again, in a process that outlives the dashboard. */
  resume(runId: string, answer: string): Promise<void>;
  /** The worktrees of jobs under way here. A job's run is kept in its worktree until it ends. */
  desks(): Promise<{ job: string; root: string }[]>;
  jobOfBranch(branch: string): string | undefined;
  queue: Queue;
}

export interface Queue {
  /** Oldest first. */
  list(): Promise<{ address: string; jobs: ListedJob[] }>;
  cancel(id: string): Promise<void>;
  retry(id: string, note?: string): Promise<void>;
}

export interface ListedJob {
  id: string;
  title: string;
  /** Absent in a repository's own queue. */
  project?: string;
  status: string;
  verified: boolean;
  detail?: string;
  attempt: number;
  addedAt: string;
  worker?: string;
  costUsd: number | null;
  branch?: string;
  pullRequest?: string;
  question?: string;
  isApproval: boolean;
  runId?: string;
}

export interface JobList {
  address: string;
  /** By status, of all jobs. */
  counts: Record<string, number>;
  /** Those that ask, run and wait, and then the others from the newest. `runId` is given if the run is here. */
  jobs: ListedJob[];
  hasMore: boolean;
}

export interface Reporter {
  add(event: JournalEvent): void;
  report(state: RunState, isLive: boolean): { outline: Outline; elapsedMs: number };
}

export interface ListedRun extends RunSummary {
  parent?: string;
}

export interface RunList {
  root: string;
  /** Newest first. */
  runs: ListedRun[];
  hasMore: boolean;
}

export interface Verdict {
  passed: boolean;
  counts?: TestCounts;
}

/** A task, a step or an iteration. Times count from the run's start, and leave out the time that it was stopped. */
export interface Span {
  /** The number of the event that began it. */
  id: number;
  parent?: number;
  kind: "task" | "step" | "iteration";
  name: string;
  iteration?: number;
  /** Absent while it is open. */
  outcome?: string;
  /** Why it was blocked or rejected. */
  note?: string;
  checks?: Verdict;
  filesChanged?: number;
  startMs: number;
  endMs: number;
  calls: number;
  tokens: number;
  usd: number;
  /** The number of the latest event inside it. */
  seq: number;
}

export interface RunView extends ListedRun {
  seq: number;
  /** The job that it was made for. */
  job?: string;
  provider: string;
  prompt: string;
  elapsedMs: number;
  tokens: number;
  limits: { maxCost?: number; maxTokens?: number; maxTime?: number };
  action?: string;
  /** What is left of the wait under way. */
  waitMs?: number;
  isPaused: boolean;
  question?: string;
  /** The question is answered by going on. */
  isApproval: boolean;
  /** Words other than a yes are refused. */
  needsYes: boolean;
  baseline?: Verdict;
  checks?: Verdict;
  tasks?: { done: number; total: number };
  /** The number of the latest event that saved changed files. */
  filesSeq: number;
  /** Those that changed after the event that the request named. */
  spans: Span[];
  outline: Outline;
}

export interface Passage {
  /** Absent on an entry's main text. */
  label?: string;
  text: string;
  isDiff?: boolean;
  isCut?: boolean;
}

export interface Entry {
  seq: number;
  at: string;
  iteration?: number;
  kind: "heading" | "note" | "user" | "prompt" | "model" | "tool" | "check";
  tone?: "green" | "yellow" | "red";
  title: string;
  subject?: string;
  isRefused?: boolean;
  passages: Passage[];
}

export interface TranscriptQuery {
  /** With neither of these, the latest entries. */
  after?: number;
  before?: number;
  search?: string;
  iteration?: number;
  only?: string;
}

export interface TranscriptPage {
  entries: Entry[];
  /** Whether the transcript may go on in the direction that was asked for. */
  hasMore: boolean;
  /** Nothing after these entries, up to this event, fits the query. */
  through: number;
}

export interface FileDiff extends FileChange {
  added: number;
  removed: number;
  /** Those of a unified diff, from its first "@@" on. */
  lines: string[];
  isCut: boolean;
}

export interface Changes {
  files: FileDiff[];
  total: number;
}
