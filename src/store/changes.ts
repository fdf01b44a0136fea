import { existsSync } from "node:fs";
import { carryEdits } from "../checkpoints/carry.js";
import type { FileChange } from "../checkpoints/contract.js";
import { changedPaths } from "../engine/changes.js";
import type { JournalEvent } from "../journal/events.js";
import type { RunState } from "../journal/state.js";
import { UserEdits } from "../journal/user-edits.js";
import { UsageError } from "../usage-error.js";
import { amendRun } from "./amend.js";
import { openRunCheckpoints } from "./checkpoints.js";
import { locateRun, type RunAddress } from "./location.js";
import { liveHolders } from "./lock.js";
import { loadRun } from "./runs.js";
import { prepareStateFolder } from "./state-folder.js";
import { readSummary } from "./summary.js";

interface Span {
  from?: string;
  to?: string;
  /** The events that those two are from. */
  after: number;
  until: number;
  touched: Set<string>;
}

/** Between which checkpoints a run, and each of its iterations, did its work. */
export class ChangeLog {
  readonly #spans = new Map<number | undefined, Span>();
  readonly userEdits = new UserEdits();
  #iteration: number | undefined;

  add(event: JournalEvent, { files }: RunState): void {
    this.userEdits.add(event);
    if (event.type === "iteration.started") this.#iteration = event.iteration;
    // A blocked task's iterations keep showing the work that was set aside.
    if (event.type === "files.restored" && event.reason === "blocked_task") this.#iteration = undefined;
    for (const iteration of [undefined, this.#iteration]) {
      const span = this.of(iteration);
      this.#spans.set(iteration, span);
      if (!span.from) [span.from, span.after] = [files?.last.commit, event.seq];
      if (event.type !== "checkpoint.saved" || event.reason === "user" || event.files.length === 0) continue;
      [span.to, span.until] = [event.commit, event.seq];
      for (const path of event.files) span.touched.add(path);
    }
  }

  /** Without an iteration, the whole run's. */
  of(iteration?: number): Span {
    return this.#spans.get(iteration) ?? { after: 0, until: 0, touched: new Set() };
  }
}

async function loadLog({ root, runId }: RunAddress): Promise<{ log: ChangeLog; state: RunState }> {
  const log = new ChangeLog();
  const { state } = await loadRun(root, runId, (event, state) => log.add(event, state));
  return { log, state };
}

/** A killed run saved no last checkpoint. This takes one, if its files hold still. */
export async function saveIfKilled(place: RunAddress): Promise<void> {
  const { root, runId } = place;
  const location = await locateRun(root, runId);
  const isFree = (await liveHolders(root)).every(
    (holder) => holder.runId !== runId && (holder.isApart || location.worktree),
  );
  if (!isFree || !existsSync(location.root)) return;
  if ((await readSummary(root, runId, false))?.status !== "interrupted") return;
  await amendRun(place, ({ savePresent }) => savePresent()).catch((error) => {
    // A run above or below is at work, so the files do not hold still.
    if (error.code !== "EOVERLAP") throw error;
  });
}

/** What a run, or one of its iterations, changed. The user's edits, and any undo since, are left out. */
export async function runChanges(
  place: RunAddress,
  iteration?: number,
  readLog = () => loadLog(place),
): Promise<{ files: FileChange[]; patch: Buffer }> {
  const { root, runId } = place;
  await prepareStateFolder(root);
  await saveIfKilled(place);
  const location = await locateRun(root, runId);
  const isThere = existsSync(location.root);

  const { log, state } = await readLog();
  // A live run's log may grow while git works.
  const span = structuredClone(log.of(iteration));
  const edits = log.userEdits.between(span.touched, span.after, span.until);
  if (iteration !== undefined && !span.from)
    throw new UsageError(`Run ${runId} has no iteration ${iteration}. \`agentloop status\` lists them.`);
  if (!span.from || !span.to) return { files: [], patch: Buffer.alloc(0) };

  const checkpoints = await openRunCheckpoints({
    ...place,
    ...location,
    root: isThere ? location.root : root,
    settings: state.spec.settings,
  });
  const { commit, overlaps } = await carryEdits(checkpoints, span.from, edits);
  // Where the two cannot be parted, both are shown.
  const from = overlaps.size === 0 ? commit : (await checkpoints.combine(commit, span.from, [...overlaps])).commit;
  const changed = await changedPaths(checkpoints, from, span.to);
  const own = changed.filter((path) => span.touched.has(path));
  const to = own.length === changed.length ? span.to : (await checkpoints.combine(from, span.to, own)).commit;
  return { files: await checkpoints.changes(from, to), patch: await checkpoints.diff(from, to) };
}
