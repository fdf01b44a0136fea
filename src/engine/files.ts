import { lstat, mkdir, writeFile } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { isTestFile } from "../checks/guard/paths.js";
import { protectedMatcher } from "../checks/protect.js";
import type { Checkpoint, Checkpoints } from "../git/contract.js";
import type { CheckpointRecord, RestoreReason } from "../journal/events.js";
import type { Recorder } from "../journal/recorder.js";
import { type FileHistory, type RunState, withOutsideEdits } from "../journal/state.js";
import { formatList, plural } from "../units.js";
import type { RunContext } from "./context.js";
import { filesOf } from "./place.js";

export interface FileKeeper {
  recorder: Recorder;
  checkpoints: Checkpoints;
}

export async function changedPaths(checkpoints: Checkpoints, from: string, to: string): Promise<string[]> {
  return from === to ? [] : (await checkpoints.changes(from, to)).map(({ path }) => path);
}

/** What the run has changed by now, leaving out files that only the user edited. */
export async function changedByRun(
  checkpoints: Checkpoints,
  files: FileHistory,
  to = files.last.commit,
): Promise<string[]> {
  const touched = new Set(files.touched);
  return touched.size === 0
    ? []
    : (await changedPaths(checkpoints, files.start, to)).filter((path) => touched.has(path));
}

export async function saveCheckpoint(
  { recorder, checkpoints }: FileKeeper,
  scope: string,
  reason: Exclude<CheckpointRecord["reason"], "user" | "record">,
): Promise<Checkpoint> {
  const last = recorder.state.files?.last;
  const saved = await checkpoints.save(reason);
  const { commit, tree, skipped } = saved;
  if (last?.tree === tree && reason === "work") return saved;
  const files = last && last.tree !== tree ? await changedPaths(checkpoints, last.commit, commit) : [];
  recorder.emit(scope, { type: "checkpoint.saved", commit, tree, reason, files });
  if (skipped.length > 0 && (reason === "start" || skipped.some(({ path }) => files.includes(path)))) {
    const paths = formatList(skipped.map(({ path, reason }) => `${path} (${reason})`));
    recorder.emit(scope, {
      type: "notice",
      text: `Checkpoints leave these out, so undo cannot bring them back: ${paths}.`,
    });
  }
  return saved;
}

/** Saves the model's work, then puts back the protected files that it changed. Returns those. */
export async function saveAndProtect(context: RunContext, scope: string): Promise<string[]> {
  const { isProtected, recorder } = context;
  await saveCheckpoint(context, scope, "work");
  if (recorder.state.spec.settings.protect.length === 0) return [];
  const { start, last } = filesOf(recorder.state);
  const files = await putBack(context, scope, { to: start, reason: "protected", only: isProtected });
  if (files.length > 0) await keepPatch(context, scope, last.commit);
  return files;
}

/** There is no telling the user's edit of a protected file from a command's, so what was taken back is kept. */
async function keepPatch({ checkpoints, journal, recorder, workspace }: RunContext, scope: string, commit: string) {
  const folder = join(dirname(journal), "put-back");
  const patch = await checkpoints.diff(filesOf(recorder.state).last.commit, commit);
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, `${recorder.state.seq}.patch`), workspace.mask(patch.toString()));
  const text = `Protected files were put back. If the edits were yours, \`git apply\` takes them from ${relative(workspace.root, folder)}.`;
  recorder.emit(scope, { type: "notice", text, caution: true });
}

/** Undoes the run's own changes since a checkpoint, in the files that `only` picks. The latest must be saved. */
export async function putBack(
  keeper: FileKeeper,
  scope: string,
  { to, reason, only }: { to: string; reason: RestoreReason; only(path: string): boolean },
): Promise<string[]> {
  const { checkpoints, recorder } = keeper;
  const history = filesOf(recorder.state);
  const commit = withOutsideEdits(history, to);
  const files = (await changedPaths(checkpoints, commit, history.last.commit)).filter(only);
  if (files.length === 0) return [];
  await checkpoints.restore(commit, files);
  recorder.emit(scope, { type: "files.restored", files, reason });
  await saveCheckpoint(keeper, scope, "work");
  return files;
}

/** The files of the task list that is being worked on. */
export function listFiles({ flows }: RunState): string[] {
  return Object.values(flows).flatMap(({ assignment }) => assignment?.listFiles ?? []);
}

/** Runs code of the model's, then puts back what it did to the task list. */
export function guarded<T>(context: RunContext, scope: string, work: () => Promise<T>): Promise<T> {
  const { listGuard, recorder, workspace } = context;
  const paths = listFiles(recorder.state).map((path) => resolve(workspace.root, path));
  return listGuard.around(paths, work, (restored) => reportListRestored(context, scope, restored));
}

export function reportListRestored(
  { listGuard, recorder, workspace }: RunContext,
  scope: string,
  paths: string[],
): void {
  const files = paths.map((path) => relative(workspace.root, path));
  recorder.emit(scope, { type: "files.restored", files, reason: "task_list" });
  const text = `If that edit was yours, it is kept in ${relative(workspace.root, listGuard.rejected)}. Pause the run to edit safely.`;
  recorder.emit(scope, { type: "notice", text });
}

/** Saves an edit of the runtime's own to these files, such as a tick. */
export async function recordOwnEdit(keeper: FileKeeper, scope: string, own: readonly string[]): Promise<void> {
  const { checkpoints, recorder } = keeper;
  const { commit, tree } = await checkpoints.save("record");
  const files = await changedPaths(checkpoints, filesOf(recorder.state).last.commit, commit);
  if (files.length === 0) return;
  const ours = files.filter((path) => own.includes(path));
  const rebased = await rebase(keeper, commit, ours);
  const reason = ours.length === files.length ? "record" : "work";
  recorder.emit(scope, { type: "checkpoint.saved", commit, tree, reason, files, rebased });
}

/** Carries edits that are not the model's into every checkpoint that the run may yet go back to, or compare with. */
async function rebase(
  { checkpoints, recorder }: FileKeeper,
  source: string,
  paths: string[],
): Promise<Record<string, string>> {
  const { flows, progress } = recorder.state;
  const files = filesOf(recorder.state);
  const held = [
    files.start,
    ...Object.values(flows).flatMap(({ origin, figures }) => [
      origin,
      ...Object.values(figures).map(({ commit }) => commit),
    ]),
    ...Object.values(progress).flatMap(({ origin, list }) => [origin, list.leftover?.origin ?? []].flat()),
  ];
  const rebased: Record<string, string> = {};
  for (const commit of new Set(held)) {
    rebased[commit] = (await checkpoints.combine(withOutsideEdits(files, commit), source, paths)).commit;
  }
  return rebased;
}

/**
 * Records what changed while the run was paused or not running as the user's own work, which undo
 * keeps and the proof takes for original. A killed run left no last checkpoint, so there `aliveUntil` draws the line.
 */
export async function adoptUserEdits(
  { recorder, checkpoints }: FileKeeper,
  root: string,
  aliveUntil?: number,
): Promise<Checkpoint | undefined> {
  const { files } = recorder.state;
  if (!files) return undefined;
  const present = await checkpoints.save("user");
  if (present.tree === files.last.tree) return present;
  const changed = await changedPaths(checkpoints, files.last.commit, present.commit);
  const byUser = files.settled || aliveUntil === undefined ? changed : await changedSince(root, changed, aliveUntil);
  const userPaths = new Set(byUser);
  const byRun = changed.filter((path) => !userPaths.has(path));
  const late = aliveUntil === undefined ? undefined : true;
  if (byRun.length > 0) {
    const { commit, tree } =
      byUser.length > 0 ? await checkpoints.combine(files.last.commit, present.commit, byRun) : present;
    recorder.emit("", { type: "checkpoint.saved", commit, tree, reason: "end", files: byRun, late });
  }
  if (byUser.length > 0) {
    await cautionOfAdoptedTests({ recorder, checkpoints }, userPaths);
    const rebased = await rebase({ recorder, checkpoints }, present.commit, byUser);
    recorder.emit("", {
      type: "checkpoint.saved",
      commit: present.commit,
      tree: present.tree,
      reason: "user",
      files: byUser,
      rebased,
      late,
    });
  }
  return present;
}

/** A file is adopted whole, and with it whatever the model had done to it. */
async function cautionOfAdoptedTests({ recorder, checkpoints }: FileKeeper, edited: Set<string>): Promise<void> {
  const files = filesOf(recorder.state);
  if (recorder.state.baselines.length === 0) return;
  const changes = await checkpoints.changes(withOutsideEdits(files, files.start), files.last.commit);
  const tests = changes.flatMap(({ path, status }) =>
    status === "modified" && edited.has(path) && isTestFile(path) ? path : [],
  );
  if (tests.length === 0) return;
  const text = `You edited ${formatList(tests)} after the model did, so that version counts as the original. See that none of the model's edits is left in it.`;
  recorder.emit("", { type: "notice", text, caution: true });
}

async function changedSince(root: string, paths: readonly string[], time: number): Promise<string[]> {
  const later: string[] = [];
  for (const path of paths) {
    // The change time, since a command can set the modification time to anything.
    const stats = await lstat(join(root, path)).catch(() => undefined);
    if (stats && stats.ctimeMs > time) later.push(path);
  }
  return later;
}

/** The globs, or plain paths, that match no file. */
export async function missingFiles(
  { checkpoints, recorder, workspace }: RunContext,
  globs: readonly string[],
): Promise<string[]> {
  const missing: string[] = [];
  for (const glob of globs) {
    if (await lstat(resolve(workspace.root, glob)).catch(() => undefined)) continue;
    const paths = /[*?[{]/.test(glob) ? await checkpoints.list(filesOf(recorder.state).last.commit) : [];
    if (!paths.some(protectedMatcher([glob]))) missing.push(glob);
  }
  return missing;
}

const MOST_DIFF_LINES = 60;

/** How these files differ between two checkpoints, short enough to quote. */
export async function diffOf(
  { checkpoints }: FileKeeper,
  from: string,
  to: string,
  paths: readonly string[],
): Promise<string> {
  const patch = await checkpoints.diff(from, (await checkpoints.combine(from, to, paths)).commit);
  const lines = patch.toString().trimEnd().split("\n");
  const shown = lines
    .filter((line) => !/^(?:diff --git|index) /.test(line))
    .map((line) => line.slice(0, 200).toWellFormed());
  const more = shown.length > MOST_DIFF_LINES ? [`[${plural(shown.length - MOST_DIFF_LINES, "more line")}]`] : [];
  return [...shown.slice(0, MOST_DIFF_LINES), ...more].join("\n");
}
