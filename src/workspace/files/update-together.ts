// Changes several files, or none.

import type { Stats } from "node:fs";
import { rmdir, unlink } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { type FileDraft, WorkspaceError } from "../../../tools/workspace.js";
import { statsOf } from "../disk.js";
import { requireUnchanged, writeAtomically } from "./atomic-write.js";
import { openFolder } from "./descriptors.js";
import { explainingErrors } from "./errors.js";

export async function writeTogether(drafts: readonly FileDraft[]): Promise<void> {
  const changed = drafts.filter(({ before, bytes }) =>
    before && bytes ? !bytes.equals(before.bytes) : before || bytes,
  );
  const newFolders = new Set(changed.flatMap(({ location }) => missingFolders(dirname(location))));
  const done: FileDraft[] = [];
  try {
    // Removals come last, so that a kill halfway loses no file that was being moved.
    for (const draft of changed.toSorted((a, b) => Number(!a.bytes) - Number(!b.bytes))) {
      const { name, location, before, bytes, movedFrom } = draft;
      await explainingErrors(name, () => put(location, bytes, requireUnchanged(name, before?.stats), movedFrom));
      done.push(draft);
    }
  } catch (error) {
    const stuck: string[] = [];
    for (const { name, location, before } of done) {
      await put(location, before?.bytes, () => {}, before?.stats).catch(() => stuck.push(name));
    }
    for (const folder of [...newFolders].sort().reverse()) await inFolder(folder, rmdir).catch(() => {});
    if (stuck.length === 0) throw error;
    throw new WorkspaceError(`${(error as Error).message} Read ${stuck.join(", ")} again: the change there stays.`);
  }
}

function put(location: string, bytes: Buffer | undefined, check: (now?: Stats) => void, like?: Stats): Promise<void> {
  if (bytes) return writeAtomically(location, bytes, check, like);
  return inFolder(location, (pinned) => {
    check(statsOf(pinned));
    return unlink(pinned);
  });
}

async function inFolder(location: string, act: (pinned: string) => Promise<void>): Promise<void> {
  if (!statsOf(location)) return;
  const { handle, pinnedPath } = await openFolder(dirname(location));
  try {
    await act(join(pinnedPath, basename(location)));
  } finally {
    await handle.close();
  }
}

function missingFolders(folder: string): string[] {
  return statsOf(folder) ? [] : [folder, ...missingFolders(dirname(folder))];
}
