import { stat } from "node:fs/promises";
import { totalTokens } from "../../providers/messages.js";
import { runLayout } from "../journal/layout.js";
import { isLive, liveHolders } from "../run/lock.js";
import { parentOf, requireRun, runIds } from "../run/stored.js";
import { type RunSummary, readSummary, summarize } from "../run/summary.js";
import { UsageError } from "../usage-error.js";
import type { Host, ListedRun, RunList, RunView } from "./contract.js";
import { RunIndex } from "./run-index.js";
import { verdictOf } from "./timeline.js";

const FORGET_AFTER_MS = 5 * 60_000;
const PROMPT_CHARS = 10_000;

/** The runs of one folder. Pages ask again and again, so only what has changed is read. */
export class Runs {
  readonly #host: Host;
  readonly #indexes = new Map<string, { index: RunIndex; usedAt: number }>();
  readonly #summaries = new Map<string, { size: number; summary?: RunSummary }>();

  constructor(host: Host) {
    this.#host = host;
  }

  /** The newest `most`, and any older one that is running. */
  async list(most: number): Promise<RunList> {
    const { root } = this.#host;
    const live = new Set((await liveHolders(root)).map(({ runId }) => runId));
    const ids = (await runIds(root)).reverse();
    const runs: ListedRun[] = [];
    for (const id of ids.filter((id, place) => place < most || live.has(id))) {
      // A run may be deleted, or not have begun to write.
      const summary = await this.#summary(id, live.has(id)).catch(() => undefined);
      if (summary) runs.push({ ...summary, runId: id, parent: parentOf(id, ids) });
    }
    return { root, runs, hasMore: ids.length > most };
  }

  async index(runId: string): Promise<RunIndex> {
    requireRun(this.#host.root, runId);
    const index = this.#indexes.get(runId)?.index ?? new RunIndex(this.#host, runId);
    const usedAt = Date.now();
    this.#indexes.set(runId, { index, usedAt });
    for (const [id, kept] of this.#indexes) if (usedAt - kept.usedAt > FORGET_AFTER_MS) this.#indexes.delete(id);
    if (await index.catchUp()) return index;
    this.#indexes.delete(runId);
    return this.index(runId);
  }

  async view(runId: string, since: number): Promise<RunView> {
    // Asked before reading, so that a run which ends just now is not taken for a killed one.
    const live = await isLive(this.#host.root, runId);
    const { baseline, damage, filesSeq, now, reporter, state, timeline } = await this.index(runId);
    if (!state) throw new UsageError(damage ?? `Run ${runId} has recorded nothing.`);
    const { result, spec } = state;
    const { maxCost, maxTime, maxTokens } = spec.settings;
    const { prompt, parent } = spec.goal;
    const isRunning = live && !result;
    const asked = result?.status === "needs_input" ? result.text : undefined;
    return {
      ...summarize(state, live),
      ...(damage && { status: "damaged", detail: damage }),
      ...reporter.report(state, live),
      runId,
      parent,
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
      baseline,
      checks: verdictOf(state.checked?.checks),
      tasks: timeline.tasks,
      filesSeq,
      spans: timeline.spans.filter(({ seq }) => seq > since),
    };
  }

  async #summary(runId: string, live: boolean): Promise<RunSummary | undefined> {
    const { root } = this.#host;
    if (live) {
      const { state } = await this.index(runId);
      return state && summarize(state, true);
    }
    const { size } = await stat(runLayout(root, runId).journal);
    if (this.#summaries.get(runId)?.size !== size)
      this.#summaries.set(runId, { size, summary: await readSummary(root, runId, false) });
    return this.#summaries.get(runId)?.summary;
  }
}
