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
import type { Host, ListedRun, RunList, RunView } from "./contract.js";
import { RunIndex } from "./run-index.js";
import { verdictOf } from "./timeline.js";

const FORGET_AFTER_MS = 5 * 60_000;
const PROMPT_CHARS = 10_000;

export interface RunPlace {
  root: string;
  runId: string;
  /** Set while the run is in a worker's hands. */
  job?: string;
}

/** The runs of one folder. Pages ask again and again, so only what has changed is read. */
export class Runs {
  readonly #host: Host;
  readonly #indexes = new Map<string, { index: RunIndex; usedAt: number }>();
  readonly #summaries = new Map<string, { size: number; summary?: RunSummary }>();
  readonly #parts = new Map<string, { task: string }>();

  constructor(host: Host) {
    this.#host = host;
  }

  /** Every run, by its id. */
  async places(): Promise<Map<string, RunPlace>> {
    const places = new Map<string, RunPlace>();
    for (const folder of [...(await this.#host.desks()), { root: this.#host.root }])
      for (const runId of await runIds(folder.root)) places.set(runId, { ...folder, runId });
    return places;
  }

  async find(runId: string): Promise<RunPlace> {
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
      const place = places.get(runId) as RunPlace;
      // A run may be deleted, or not have begun to write.
      const summary = await this.#summary(place, live.has(runId)).catch(() => undefined);
      const parent = parentOf(runId, ids);
      if (summary) runs.push({ ...summary, ...(parent && (await this.#part(place))), runId, parent });
    }
    return { root: this.#host.root, runs, hasMore: ids.length > most };
  }

  async index(place: RunPlace): Promise<RunIndex> {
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

  async view(place: RunPlace, since: number): Promise<RunView> {
    const { job, root, runId } = place;
    // Asked before reading, so that a run which ends just now is not taken for a killed one.
    const live = await isLive(root, runId);
    const { baseline, damage, filesSeq, now, reporter, state, timeline } = await this.index(place);
    if (!state) throw new UsageError(damage ?? `Run ${runId} has recorded nothing.`);
    const { result, spec } = state;
    const { maxCost, maxTime, maxTokens } = spec.settings;
    const { prompt, parent } = spec.goal;
    // A run of the user's own on a job's branch has no worktree.
    const isFiled = existsSync(runLayout(root, runId).worktreeMark);
    const isRunning = live && !result;
    const asked = result?.status === "needs_input" ? result.text : undefined;
    return {
      ...summarize(state, live),
      ...(parent && (await this.#part(place))),
      ...(damage && { status: "damaged", detail: damage }),
      ...reporter.report(state, live),
      runId,
      parent,
      job: job ?? (isFiled ? this.#host.jobOfBranch(spec.git?.branch ?? "") : undefined),
      seq: state.seq,
      provider: spec.providerId,
      prompt: prompt.length > PROMPT_CHARS ? `${prompt.slice(0, PROMPT_CHARS).toWellFormed()}…` : prompt,
      tokens: totalTokens(state.usage),
      limits: { maxCost, maxTime, maxTokens },
      action: isRunning ? now.action : undefined,
      waitMs: isRunning && now.waitUntil ? Math.max(0, now.waitUntil - Date.now()) : undefined,
      isPaused: isRunning && now.isPaused === true,
      question: isRunning ? now.question : asked,
      isApproval: isRunning || result?.reason === "approval",
      needsYes: needsYes(state),
      baseline,
      checks: verdictOf(state.checked?.checks),
      tasks: timeline.tasks,
      filesSeq,
      spans: timeline.spans.filter(({ seq }) => seq > since),
    };
  }

  /** The runs of one parent share its prompt, so each is named by its own task, or in a race by its model. */
  async #part({ root, runId }: RunPlace): Promise<Pick<RunSummary, "task">> {
    if (!this.#parts.has(runId)) {
      const task = await readPart(runLayout(root, runId).journal).catch(() => undefined);
      if (task) this.#parts.set(runId, { task });
    }
    return this.#parts.get(runId) ?? {};
  }

  async #summary(place: RunPlace, live: boolean): Promise<RunSummary | undefined> {
    const { root, runId } = place;
    if (live) {
      const { state } = await this.index(place);
      return state && summarize(state, true);
    }
    const { size } = await stat(runLayout(root, runId).journal);
    if (this.#summaries.get(runId)?.size !== size)
      this.#summaries.set(runId, { size, summary: await readSummary(root, runId, false) });
    return this.#summaries.get(runId)?.summary;
  }
}

async function readPart(journal: string): Promise<string | undefined> {
  let model: string | undefined;
  for await (const { event } of readJournal(journal)) {
    if (event.type === "run.started") model = event.spec.providerId;
    if (event.type === "task.started") return abbreviate(event.task.title, 200);
    if (event.type === "iteration.started") return model;
  }
}
