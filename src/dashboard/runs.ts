import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { totalTokens } from "../../providers/messages.js";
import { needsYes } from "../engine/approval.js";
import { runLayout } from "../journal/layout.js";
import { readJournal } from "../journal/reader.js";
import { isLive, liveHolders } from "../store/lock.js";
import { parentOf, requireRun, runIds } from "../store/runs.js";
import { type RunSummary, readSummary, summarize } from "../store/summary.js";
import { abbreviate } from "../units.js";
import { UsageError } from "../usage-error.js";
import type { DashboardHost, ListedRun, RunDetails, RunList } from "./contract.js";
import { RunIndex } from "./run-index.js";
import { timelineRow } from "./timeline.js";

const FORGET_AFTER_MS = 5 * 60_000;
const PROMPT_CHARS = 10_000;

export interface FoundRun {
  root: string;
  runId: string;
  /** Set while the run is with a worker. */
  job?: string;
}

/** The runs of one folder. Pages ask again and again, so only what has changed is read. */
export class Runs {
  readonly #host: DashboardHost;
  readonly #indexes = new Map<string, { index: RunIndex; usedAt: number }>();
  readonly #summaries = new Map<string, { size: number; summary?: RunSummary }>();
  readonly #memberTasks = new Map<string, { task: string }>();

  constructor(host: DashboardHost) {
    this.#host = host;
  }

  /** Every run, by its id. */
  async places(): Promise<Map<string, FoundRun>> {
    const places = new Map<string, FoundRun>();
    for (const folder of [...(await this.#host.jobWorktrees()), { root: this.#host.root }])
      for (const runId of await runIds(folder.root)) places.set(runId, { ...folder, runId });
    return places;
  }

  async find(runId: string): Promise<FoundRun> {
    const place = (await this.places()).get(runId) ?? { root: this.#host.root, runId };
    requireRun(place.root, runId);
    return place;
  }

  /** The newest `most`, and any older one that is running. */
  async list(most: number): Promise<RunList> {
    const places = await this.places();
    const roots = new Set([...places.values()].map(({ root }) => root));
    const live = new Set((await Promise.all([...roots].map(liveHolders))).flat().map(({ runId }) => runId));
    const ids = [...places.keys()].sort().reverse();
    const runs: ListedRun[] = [];
    for (const runId of ids.filter((id, rank) => rank < most || live.has(id))) {
      const place = places.get(runId) as FoundRun;
      // A run may be deleted, or not have begun to write.
      const summary = await this.#summary(place, live.has(runId)).catch(() => undefined);
      const parent = parentOf(runId, ids);
      if (summary) runs.push({ ...summary, ...(parent && (await this.#memberTask(place))), runId, parent });
    }
    return { root: this.#host.root, runs, hasMore: ids.length > most };
  }

  async index(place: FoundRun): Promise<RunIndex> {
    const { root, runId } = place;
    const { dir } = runLayout(root, runId);
    const index = this.#indexes.get(dir)?.index ?? new RunIndex(this.#host, root, runId);
    const usedAt = Date.now();
    this.#indexes.set(dir, { index, usedAt });
    for (const [key, kept] of this.#indexes) if (usedAt - kept.usedAt > FORGET_AFTER_MS) this.#indexes.delete(key);
    if (await index.catchUp()) return index;
    this.#indexes.delete(dir);
    return this.index(place);
  }

  async details(place: FoundRun, since: number): Promise<RunDetails> {
    const { job, root, runId } = place;
    // Asked before reading, so that a run which ends just now is not taken for a killed one.
    const live = await isLive(root, runId);
    const { damage, filesSeq, timeline, view } = await this.index(place);
    const { checks, now, pause, state, tasks } = view;
    if (!state) throw new UsageError(damage ?? `Run ${runId} has recorded nothing.`);
    const { result, spec } = state;
    const { maxCost, maxTime, maxTokens } = spec.settings;
    const { prompt, parent } = spec.goal;
    // A run of the user's own on a job's branch has no worktree.
    const isInWorktree = existsSync(runLayout(root, runId).worktreeMark);
    const isRunning = live && !result;
    const asked = result?.status === "needs_input" ? result.text : undefined;
    return {
      ...summarize(state, live),
      ...(parent && (await this.#memberTask(place))),
      ...(damage && { status: "damaged", detail: damage }),
      ...this.#host.report({ root, runId, live, state, view }),
      runId,
      parent,
      job: job ?? (isInWorktree ? this.#host.jobOfBranch(spec.git?.branch ?? "") : undefined),
      seq: state.seq,
      provider: spec.providerId,
      prompt: prompt.length > PROMPT_CHARS ? `${prompt.slice(0, PROMPT_CHARS).toWellFormed()}…` : prompt,
      tokens: totalTokens(state.usage),
      limits: { maxCost, maxTime, maxTokens },
      action: isRunning ? now.action : undefined,
      waitMs: isRunning && now.waitUntil ? Math.max(0, now.waitUntil - Date.now()) : undefined,
      isPaused: isRunning && pause !== undefined,
      question: isRunning ? pause?.question : asked,
      isApproval: isRunning || result?.reason === "approval",
      needsYes: needsYes(state),
      baseline: checks.baseline,
      checks: checks.summary,
      tasks,
      filesSeq,
      spans: [...timeline.values()].filter(({ lastSeq }) => lastSeq > since).map(timelineRow),
    };
  }

  /** The runs of one parent share its prompt, so each is named by its own task, or in a race by its model. */
  async #memberTask({ root, runId }: FoundRun): Promise<Pick<RunSummary, "task">> {
    if (!this.#memberTasks.has(runId)) {
      const task = await readMemberTask(runLayout(root, runId).journal).catch(() => undefined);
      if (task) this.#memberTasks.set(runId, { task });
    }
    return this.#memberTasks.get(runId) ?? {};
  }

  async #summary(place: FoundRun, live: boolean): Promise<RunSummary | undefined> {
    const { root, runId } = place;
    if (live) {
      const { state } = (await this.index(place)).view;
      return state && summarize(state, true);
    }
    const { size } = await stat(runLayout(root, runId).journal);
    if (this.#summaries.get(runId)?.size !== size)
      this.#summaries.set(runId, { size, summary: await readSummary(root, runId, false) });
    return this.#summaries.get(runId)?.summary;
  }
}

async function readMemberTask(journal: string): Promise<string | undefined> {
  let model: string | undefined;
  for await (const { event } of readJournal(journal)) {
    if (event.type === "run.started") model = event.spec.providerId;
    if (event.type === "task.started") return abbreviate(event.task.title, 200);
    if (event.type === "iteration.started") return model;
  }
}
