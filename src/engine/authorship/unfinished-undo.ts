import { changedPaths } from "../changes.js";
import { filesOf } from "../position.js";
import type { FileKeeper } from "./record.js";

/** An undo failed or was killed halfway. Records the files that it did bring back, or they would pass for the user's edits. */
export async function settleUndo({ checkpoints, recorder }: FileKeeper, present: string): Promise<void> {
  const { last, undoing } = filesOf(recorder.state);
  if (!undoing) return;
  const open = new Set(await changedPaths(checkpoints, undoing.commit, present));
  const files = undoing.files.filter((path) => !open.has(path));
  const overwrittenFiles = undoing.overwrittenFiles?.filter((path) => !open.has(path));
  const { commit, tree } = await checkpoints.combine(last.commit, undoing.commit, files);
  const unfinished = files.length < undoing.files.length || undefined;
  recorder.emit("", { type: "checkpoint.restored", ...undoing, commit, tree, files, overwrittenFiles, unfinished });
}
