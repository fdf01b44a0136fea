import { carryEdits } from "../checkpoints/carry.js";
import { changedPaths } from "../engine/changes.js";
import { filesOf } from "../engine/position.js";
import type { JournalEvent } from "../journal/events.js";
import type { RunState } from "../journal/state.js";
import { type UserEdit, UserEdits } from "../journal/user-edits.js";
import { forgetTicks } from "../tasks/record.js";
import { formatList } from "../units.js";
import { UsageError } from "../usage-error.js";
import { amendRun, type OpenedRun } from "./amend.js";
import type { RunAddress } from "./location.js";

/** After an iteration (0 is before the run), where the checks did best, or as it was before the last undo. */
export type UndoTarget = number | "best" | "previous";

/** What to do with a file that the user edited after the run changed it. */
export type OnEdits = "refuse" | "overwrite" | "keep";

export interface Undone {
  to: number | "previous";
  files: string[];
  /** Those of `files` that were not there at that point. */
  removed: string[];
  /** Files in which lines of the run's stay, since they cannot be parted from the user's. */
  unparted: string[];
  /** The tasks that only our own record called done. */
  reopened: string[];
  /** Ignored or large files that the run deleted or moved, and large ones that it overwrote. */
  unrecovered: string[];
}

interface Point {
  commit: string;
  seq: number;
}

/** Takes back the run's changes. The present state is saved first, and the user's own edits stay. */
export function undo(place: RunAddress, target: UndoTarget, onEdits: OnEdits): Promise<Undone> {
  return amendRun(place, async (run) => {
    const { checkpoints, history, recorder, savePresent } = run;
    const to = target === "best" ? bestIteration(recorder.state) : target;
    // A number that is wrong is refused before anything is saved.
    if (to !== "previous") findPoint(history, to);
    const unsaved = new Set((await savePresent())?.skipped.map(({ path }) => path));
    const point = findPoint(history, to);
    const { last, touched } = filesOf(recorder.state);
    const { goal, overwritten, unparted } = await findGoal(run, point, onEdits);
    const byRun = new Set(touched);
    const wanted = (await checkpoints.changes(goal, last.commit)).filter(({ path }) => byRun.has(path));
    const unheld = new Set((await checkpoints.skipped(goal)).map(({ path }) => path));
    const changes = wanted.filter(({ path }) => !unheld.has(path));
    const lost = wanted.flatMap(({ path }) => (unheld.has(path) ? path : []));
    const files = changes.map(({ path }) => path);
    const atRisk = files.filter((path) => unsaved.has(path));
    if (atRisk.length > 0 && onEdits !== "overwrite") {
      throw new UsageError(
        `Nothing was undone: no checkpoint can hold these files as they are now: ${formatList(atRisk, 20)}. Keep a copy of what you need, then add --force.`,
      );
    }
    if (files.length > 0) {
      const { commit, tree } = await checkpoints.combine(last.commit, goal, files);
      const record = { commit, previous: await stateBefore(run, to), files, overwrittenFiles: overwritten, target: to };
      // Recorded first, so that an undo which fails halfway can be tried again, or taken back.
      recorder.emit("", { type: "undo.started", ...record });
      await recorder.sync();
      await checkpoints.restore(goal, files);
      recorder.emit("", { type: "checkpoint.restored", ...record, tree });
    }
    return {
      to,
      files,
      removed: changes.flatMap(({ path, status }) => (status === "added" ? path : [])),
      unparted,
      reopened: to === "previous" ? [] : await forgetTicks(place.root, { run: place.runId, iteration: to }),
      unrecovered: [...new Set([...lost, ...(to === "previous" ? [] : await checkpoints.vanished(point.commit))])],
    };
  });
}

/** The point with the user's later edits in it, but for the files that are to be overwritten. */
async function findGoal(
  run: OpenedRun,
  point: Point,
  onEdits: OnEdits,
): Promise<{ goal: string; overwritten: string[]; unparted: string[] }> {
  const { checkpoints, history, recorder } = run;
  const { last, touched, unnamed } = filesOf(recorder.state);
  const log = new UserEdits();
  for (const event of history) log.add(event);
  const { edits, since } = await lastingEdits(run, log.between(touched, point.seq));
  if (edits.length === 0) return { goal: point.commit, overwritten: [], unparted: [] };

  const { commit, overlaps } = await carryEdits(checkpoints, point.commit, edits);
  const toChange = new Set(await changedPaths(checkpoints, commit, last.commit));
  const doubtful = [...new Set(log.between(unnamed, point.seq).flatMap(({ files }) => files))].filter((path) =>
    toChange.has(path),
  );
  const mixed = (await changedPaths(checkpoints, point.commit, commit)).filter((path) => overlaps.has(path));
  if (onEdits === "keep") {
    const goal = (await checkpoints.combine(commit, last.commit, doubtful)).commit;
    return { goal, overwritten: [], unparted: [...new Set([...mixed, ...doubtful])] };
  }
  const isConflict = (path: string): boolean =>
    overlaps.has(path) || doubtful.includes(path) || (toChange.has(path) && since.has(path));
  const conflicts = (await changedPaths(checkpoints, point.commit, last.commit)).filter(isConflict);
  if (conflicts.length > 0 && onEdits === "refuse") {
    throw new UsageError(
      `Nothing was undone: these files were edited after the run changed them: ${formatList(conflicts, 20)}. Add --keep-edits to take back only the run's lines, or --force to overwrite them; \`agentloop undo --to previous\` then brings those edits back.`,
    );
  }
  return {
    goal: (await checkpoints.combine(commit, point.commit, conflicts)).commit,
    overwritten: conflicts,
    unparted: mixed.filter((path) => !conflicts.includes(path)),
  };
}

/**
 * Leaves out the edits that the user made after the run's last change to a file and then took back. `since` has the
 * other files with such edits, which may well build on the run's work.
 */
async function lastingEdits(
  { checkpoints, history, recorder }: OpenedRun,
  edits: readonly UserEdit[],
): Promise<{ edits: UserEdit[]; since: Set<string> }> {
  const changedAt = new Map<string, number>();
  for (const event of history) {
    if (event.type !== "checkpoint.saved" || event.reason === "user") continue;
    for (const path of event.files) changedAt.set(path, event.seq);
  }
  const isAfter = ({ late, seq }: UserEdit, path: string): boolean => late && seq > (changedAt.get(path) ?? 0);
  const [since, takenBack] = [new Set<string>(), new Set<string>()];
  for (const edit of edits) {
    const first = edit.files.filter((path) => isAfter(edit, path) && !since.has(path) && !takenBack.has(path));
    const differs =
      first.length > 0 ? await changedPaths(checkpoints, edit.from, filesOf(recorder.state).last.commit) : [];
    for (const path of first) (differs.includes(path) ? since : takenBack).add(path);
  }
  const lasts = (edit: UserEdit) => (path: string) => !(takenBack.has(path) && isAfter(edit, path));
  return { edits: edits.map((edit) => ({ ...edit, files: edit.files.filter(lasts(edit)) })), since };
}

/** What `--to previous` will go back to. A second try goes back to before the first. */
async function stateBefore({ checkpoints, history, recorder }: OpenedRun, to: number | "previous"): Promise<string> {
  let { commit } = filesOf(recorder.state).last;
  for (const event of history.toReversed()) {
    if (event.type === "iteration.finished") break;
    if (event.type !== "checkpoint.restored") continue;
    if (!event.unfinished || event.target !== to) break;
    ({ commit } = await checkpoints.combine(commit, event.previous, event.files));
  }
  return commit;
}

function bestIteration({ best, runId }: RunState): number {
  if (best) return best.iteration;
  throw new UsageError(`Run ${runId} has no results of checks, so no iteration is best. Use --to N.`);
}

function findPoint(history: readonly JournalEvent[], to: number | "previous"): Point {
  if (to === "previous") {
    const undos = history.filter((event) => event.type === "checkpoint.restored");
    const last = undos.findLast(({ target, unfinished }) => !unfinished || target !== "previous");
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
