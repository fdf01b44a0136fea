import { filesOf } from "../engine/place.js";
import type { JournalEvent } from "../journal/events.js";
import type { RunState } from "../journal/state.js";
import { forgetTicks } from "../tasks/record.js";
import { formatList } from "../units.js";
import { UsageError } from "../usage-error.js";
import { amendRun } from "./amend.js";
import type { RunAddress } from "./surroundings.js";

/** After an iteration (0 is before the run), where the checks did best, or as it was before the last undo. */
export type UndoTarget = number | "best" | "previous";

export interface Undone {
  to: number | "previous";
  files: string[];
  /** Those of `files` that were not there at that point. */
  removed: string[];
  /** The tasks that only our own record called done. */
  reopened: string[];
  /** Ignored files that the run deleted or moved. */
  unrecovered: string[];
}

/** Brings back the files that the run changed. The present state is saved first, and the user's own edits stay. */
export function undo(place: RunAddress, target: UndoTarget, force: boolean): Promise<Undone> {
  return amendRun(place, async ({ checkpoints, history, recorder, savePresent }) => {
    const to = target === "best" ? bestIteration(recorder.state) : target;
    const point = findPoint(history, to);
    const unsaved = new Set((await savePresent())?.skipped.map(({ path }) => path));
    const { last, touched } = filesOf(recorder.state);
    const byRun = new Set(touched);
    const changes = (await checkpoints.changes(point.commit, last.commit)).filter(({ path }) => byRun.has(path));
    const files = changes.map(({ path }) => path);
    const removed = changes.flatMap(({ path, status }) => (status === "added" ? path : []));
    const byUser = editedByUser(history.filter(({ seq }) => seq > point.seq));
    const conflicts = files.filter((path) => byUser.has(path));
    if (conflicts.length > 0 && !force) {
      throw new UsageError(
        `Nothing was undone: these files were edited after the run changed them: ${formatList(conflicts, 20)}. Add --force to overwrite them; \`agentloop undo --to previous\` then brings those edits back.`,
      );
    }
    const atRisk = files.filter((path) => unsaved.has(path));
    if (atRisk.length > 0 && !force) {
      throw new UsageError(
        `Nothing was undone: no checkpoint can hold these files as they are now: ${formatList(atRisk, 20)}. Keep a copy of what you need, then add --force.`,
      );
    }
    const reopened = to === "previous" ? [] : await forgetTicks(place.root, { run: place.runId, iteration: to });
    const undone = {
      to,
      files,
      removed,
      reopened,
      unrecovered: to === "previous" ? [] : await checkpoints.vanished(point.commit),
    };
    if (files.length === 0) return undone;
    // Recorded first, so that the way back is known even if this process dies halfway.
    const { commit, tree } = await checkpoints.combine(last.commit, point.commit, files);
    recorder.emit("", { type: "checkpoint.restored", commit, tree, previous: last.commit, files });
    await recorder.sync();
    await checkpoints.restore(point.commit, files);
    return undone;
  });
}

function bestIteration({ best, runId }: RunState): number {
  if (best) return best.iteration;
  throw new UsageError(`Run ${runId} has no results of checks, so no iteration is best. Use --to N.`);
}

function findPoint(history: readonly JournalEvent[], to: number | "previous"): { commit: string; seq: number } {
  if (to === "previous") {
    const last = history.findLast((event) => event.type === "checkpoint.restored");
    if (last) return { commit: last.previous, seq: last.seq };
    throw new UsageError("This run has not been undone, so there is no previous state to go back to.");
  }
  const iterations = history.filter((event) => event.type === "iteration.finished");
  const found =
    to === 0
      ? history.find((event) => event.type === "checkpoint.saved")
      : iterations.find(({ iteration }) => iteration === to);
  if (found) return found;
  if (to === 0) throw new UsageError("This run stopped before its first checkpoint, so it changed nothing.");
  throw new UsageError(
    `This run has no finished iteration ${to}. Choose from ${[0, ...iterations.map(({ iteration }) => iteration)].slice(-20).join(", ")}.`,
  );
}

/** The files that still hold an edit of the user's. */
function editedByUser(history: readonly JournalEvent[]): Set<string> {
  const paths = new Set<string>();
  for (const event of history) {
    if (event.type === "checkpoint.saved" && event.reason === "user") for (const path of event.files) paths.add(path);
    if (event.type === "checkpoint.restored") for (const path of event.files) paths.delete(path);
  }
  return paths;
}
