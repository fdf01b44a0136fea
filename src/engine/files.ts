import { lstat } from "node:fs/promises";
import { join } from "node:path";
import { restoreProtected } from "../checks/protect.js";
import type { Checkpoint, Checkpoints } from "../git/contract.js";
import type { CheckpointRecord } from "../journal/events.js";
import type { Recorder } from "../journal/recorder.js";
import type { FileHistory } from "../journal/state.js";
import { formatList } from "../units.js";
import { filesOf, type RunContext } from "./context.js";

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
  reason: Exclude<CheckpointRecord["reason"], "user">,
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
  const { checkpoints, isProtected, recorder } = context;
  const { commit } = await saveCheckpoint(context, scope, "work");
  if (recorder.state.spec.settings.protect.length === 0) return [];
  const startCommit = filesOf(recorder.state).originals;
  const files = await restoreProtected({ checkpoints, startCommit, currentCommit: commit, isProtected });
  if (files.length > 0) {
    recorder.emit(scope, { type: "files.restored", files });
    await saveCheckpoint(context, scope, "work");
  }
  return files;
}

/**
 * Records what changed while the run was paused or not running as the user's own work, which undo
 * keeps and the test guard accepts. A killed run left no last checkpoint, so there `aliveUntil` draws the line.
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
  if (byRun.length > 0) {
    const { commit, tree } =
      byUser.length > 0 ? await checkpoints.combine(files.last.commit, present.commit, byRun) : present;
    recorder.emit("", { type: "checkpoint.saved", commit, tree, reason: "end", files: byRun });
  }
  if (byUser.length > 0) {
    const originals = (await checkpoints.combine(files.originals, present.commit, byUser)).commit;
    recorder.emit("", {
      type: "checkpoint.saved",
      commit: present.commit,
      tree: present.tree,
      reason: "user",
      files: byUser,
      originals,
    });
  }
  return present;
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
