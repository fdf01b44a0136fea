// Writes a change into the journal as the user's or the run's, with what follows from that.
import { posix } from "node:path";
import type { Checkpoints, Derived } from "../../checkpoints/contract.js";
import { isTestFile } from "../../checks/guard/paths.js";
import type { Change, CheckpointRecord, Kept } from "../../journal/events.js";
import { withOutsideEdits } from "../../journal/file-history.js";
import type { Recorder } from "../../journal/recorder.js";
import { formatList } from "../../units.js";
import { changedByRun, changedPaths } from "../changes.js";
import { filesOf } from "../position.js";

/** In a larger change, files are not read to see whose lines went. */
const MOST_COMPARED = 200;

export interface FileKeeper {
  recorder: Recorder;
  checkpoints: Checkpoints;
}

export interface Saving {
  scope: string;
  reason: "work" | "end";
  /** The run's process had ended before. */
  late?: true;
  /** Files that the runtime itself edited, as by a tick. */
  own?: readonly string[];
  /** A stash was made meanwhile, perhaps by the user. */
  hasStashed?: boolean;
  /** Where commands ran: whether the run wrote this file by name. */
  isNamed?(path: string): boolean;
  /** The runtime put files back, and has kept them. */
  isKept?: boolean;
}

export async function recordUserEdits(keeper: FileKeeper, edited: Derived, { scope, late }: Saving): Promise<void> {
  const { checkpoints, recorder } = keeper;
  const history = filesOf(recorder.state);
  const files = await changesTo(keeper, edited);
  const touched = new Set(history.touched);
  // The base's side of a conflict takes the place of the run's lines, and holds none of them.
  for (const path of recorder.state.values["git.merge"]?.arriving ?? []) touched.delete(path);
  const both = files.filter((path) => touched.has(path));
  const shared = new Set<string>();
  const rebased = await rebase(keeper, async (onto) => {
    const merged = await checkpoints.merge({ onto, from: history.last.commit, to: edited.commit }, files);
    for (const path of merged.overlaps) if (touched.has(path)) shared.add(path);
    return merged;
  });
  const parted = both.filter((path) => !shared.has(path));
  const withdrawn = await findWithdrawn(keeper, parted, rebased[history.start] as string, edited.commit);
  const { commit, tree } = edited;
  const saved = { commit, tree, files, rebased, sharedFiles: [...shared], withdrawn, late };
  recorder.emit(scope, { type: "checkpoint.saved", reason: "user", ...saved });

  const tests = [...shared].filter(isTestFile);
  if (tests.length === 0 || recorder.state.baselines.length === 0) return;
  const text = `You edited ${formatList(tests)} after the model did, so that version counts as the original. See that none of the model's edits is left in it.`;
  recorder.emit(scope, { type: "notice", text, caution: true });
}

/** Returns the files that changed. */
export async function recordWork(keeper: FileKeeper, present: Derived, saving: Saving): Promise<string[]> {
  const { checkpoints, recorder } = keeper;
  const { scope, late, own = [] } = saving;
  const history = filesOf(recorder.state);
  const { commit, tree } = present;
  if (history.last.tree === tree && saving.reason === "work") return [];
  const files = await changesTo(keeper, present);
  const saved: CheckpointRecord = { commit, tree, reason: saving.reason, files };
  const unnamed = files.filter((path) => saving.isNamed?.(path) === false);
  if (unnamed.length > 0) saved.unnamedFiles = unnamed;
  const ticked = files.filter((path) => own.includes(path));
  if (ticked.length > 0) {
    const isAll = (onto: string): boolean => onto === history.last.commit && ticked.length === files.length;
    saved.rebased = await rebase(keeper, async (onto) =>
      isAll(onto) ? present : checkpoints.combine(onto, commit, ticked),
    );
    saved.sharedFiles = ticked;
    if (ticked.length === files.length) saved.reason = "record";
  }
  if (saving.hasStashed) saved.withdrawn = await findWithdrawn(keeper, files, commit, commit);
  const overwritten = saving.isKept || ticked.length > 0 ? [] : await findOverwritten(keeper, files, commit);
  recorder.emit(scope, { type: "checkpoint.saved", ...saved, late });
  keep(recorder, scope, { reason: "overwritten", from: commit, to: history.last.commit, files: overwritten });
  return files;
}

/** Makes a change that is about to go, or has gone, one that `agentloop undo --kept` can bring back. */
export function keep(recorder: Recorder, scope: string, kept: Omit<Kept, "number">): void {
  if (kept.files.length === 0) return;
  recorder.emit(scope, { type: "files.kept", number: filesOf(recorder.state).keptCount + 1, ...kept });
}

async function changesTo({ checkpoints, recorder }: FileKeeper, { commit, tree }: Derived): Promise<string[]> {
  const history = filesOf(recorder.state);
  if (tree === history.last.tree) return [];
  const changed = await changedPaths(checkpoints, history.last.commit, commit);
  if (!changed.some((path) => posix.basename(path) === ".gitignore")) return changed;
  // A file that was made while it was ignored is no change from the last checkpoint, and is one from the first.
  const start = withOutsideEdits(history, history.start);
  const known = new Set(await changedPaths(checkpoints, start, history.last.commit));
  const added = (await checkpoints.changes(start, commit)).filter(({ status }) => status === "added");
  return [...new Set([...changed, ...added.flatMap(({ path }) => (known.has(path) ? [] : path))])].sort();
}

/** Carries edits that are not the model's into every checkpoint that the run may yet go back to, or compare with. */
async function rebase(
  { recorder }: FileKeeper,
  carry: (onto: string) => Promise<Derived>,
): Promise<Record<string, string>> {
  const { flows, progress } = recorder.state;
  const files = filesOf(recorder.state);
  const held = [
    files.start,
    ...Object.values(flows).flatMap(({ origin, figures }) => [
      origin,
      ...Object.values(figures).map(({ commit }) => commit),
    ]),
    ...Object.values(progress).flatMap(({ origin, startedFrom, list }) => [
      origin,
      startedFrom,
      list.leftover?.origin ?? origin,
    ]),
  ];
  const rebased: Record<string, string> = {};
  for (const commit of new Set(held)) rebased[commit] = (await carry(withOutsideEdits(files, commit))).commit;
  return rebased;
}

/** The run's changes to these files, where `start` and `now` no longer differ by them. */
async function findWithdrawn(
  { checkpoints, recorder }: FileKeeper,
  paths: readonly string[],
  start: string,
  now: string,
): Promise<Change | undefined> {
  if (paths.length === 0) return undefined;
  const history = filesOf(recorder.state);
  const had = new Set(await changedByRun(checkpoints, history));
  const has = new Set(await changedPaths(checkpoints, start, now));
  const files = paths.filter((path) => had.has(path) && !has.has(path));
  const from = withOutsideEdits(history, history.start);
  return files.length > 0 ? { from, to: history.last.commit, files } : undefined;
}

/** Those of the run's `changed` files that have lost lines which the user wrote after the run began. */
async function findOverwritten(
  { checkpoints, recorder }: FileKeeper,
  changed: string[],
  now: string,
): Promise<string[]> {
  const history = filesOf(recorder.state);
  if (history.userEdits === 0 || changed.length === 0) return [];
  const edited = withOutsideEdits(history, history.start);
  const byUser = new Set(await changedPaths(checkpoints, history.start, edited));
  // These had nothing uncommitted, and to resolve a conflict is to rewrite the base's lines.
  for (const path of recorder.state.values["git.merge"]?.conflicts ?? []) byUser.delete(path);
  const both = changed.filter((path) => byUser.has(path));
  if (both.length === 0 || both.length > MOST_COMPARED) return both;
  const { linesOf } = await import("../../git/merge-lines.js");
  const overwritten: string[] = [];
  for (const path of both) {
    const read = async (commit: string): Promise<Set<string>> => new Set(linesOf(await checkpoints.read(commit, path)));
    const [first, users, before, after] = await Promise.all([
      read(history.start),
      read(edited),
      read(history.last.commit),
      read(now),
    ]);
    if ([...users].some((line) => !first.has(line) && before.has(line) && !after.has(line))) overwritten.push(path);
  }
  return overwritten;
}
