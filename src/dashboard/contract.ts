// What passes between the server and its page. The two ship together, so none of this is a public format.
import type { FileChange } from "../checkpoints/contract.js";
import type { ReportOutline } from "../cli/report/contract.js";
import type { JournalEvent } from "../journal/events.js";
import type { RunSummary } from "../store/summary.js";
import type { CheckSummary } from "../store/view/checks.js";
import type { ViewedRun } from "../store/view/index.js";
import type { RunSpan } from "../store/view/spans.js";

/** The command line's own words and ways, so that the page and the terminal cannot disagree. */
export interface DashboardHost {
  root: string;
  env: Readonly<Record<string, string | undefined>>;
  describe(event: JournalEvent): [style: string | undefined, text: string][];
  report(run: ViewedRun): Pick<RunDetails, "outline" | "elapsedMs">;
  /** Resolves once the run is under way again, in a process that outlives the dashboard. */
  resume(runId: string, answer: string): Promise<void>;
  /** The worktrees of jobs under way here. A job's run is kept in its worktree until it ends. */
  jobWorktrees(): Promise<{ job: string; root: string }[]>;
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
  coveredByPlan?: RunSummary["coveredByPlan"];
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

export interface ListedRun extends RunSummary {
  parent?: string;
}

export interface RunList {
  root: string;
  /** Newest first. */
  runs: ListedRun[];
  hasMore: boolean;
}

type Measures = Pick<RunSpan, "startMs" | "endMs" | "calls" | "checks" | "filesChanged">;

/** A task, a step or an iteration. */
export interface TimelineRow extends Measures, Pick<RunSpan, "kind" | "name" | "iteration" | "outcome" | "note"> {
  /** The numbers of the event that began it, and of the latest inside it. */
  id: number;
  seq: number;
  parent?: number;
  tokens: number;
  usd: number;
}

export interface RunDetails extends ListedRun {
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
  baseline?: CheckSummary;
  checks?: CheckSummary;
  tasks?: { done: number; total: number };
  /** The number of the latest event that saved changed files. */
  filesSeq: number;
  /** Those that changed after the event that the request named. */
  spans: TimelineRow[];
  outline: ReportOutline;
}

export interface Passage {
  /** Absent on an entry's main text. */
  label?: string;
  text: string;
  isDiff?: boolean;
  isCut?: boolean;
}

export interface TranscriptEntry {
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
  entries: TranscriptEntry[];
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
