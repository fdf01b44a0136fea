import { randomUUID } from "node:crypto";
import { constants, type Stats } from "node:fs";
import { access, type FileHandle, lstat, open, rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { stamp, WorkspaceError } from "../../../tools/workspace.js";
import { openFolder } from "./descriptors.js";
import { unlessMissing } from "./errors.js";

/** A `check` that the file is still the one that was read. */
export function requireUnchanged(name: string, before: Stats | undefined): (now: Stats | undefined) => void {
  return (now) => {
    if (stamp(now) === stamp(before)) return;
    throw new WorkspaceError(`${name} was changed by something else just now, so it was left alone. Try again.`);
  };
}

/**
 * Replaces the file in one step, or leaves it as it was. `check` sees what is there now, and may throw. A new file
 * takes the owner and mode of `like`.
 */
export async function writeAtomically(
  location: string,
  bytes: Buffer,
  check: (existing: Stats | undefined) => void,
  like?: Stats,
): Promise<void> {
  const folder = await openFolder(dirname(location));
  const target = join(folder.pinnedPath, basename(location));
  const draft = join(folder.pinnedPath, `.agentloop-${randomUUID()}.tmp`);
  try {
    const existing = await lstat(target).catch(unlessMissing);
    check(existing);
    // A rename needs only the folder's permission, and would go past a file that was made read-only.
    if (existing) await access(target, constants.W_OK);
    await writeDraft(draft, bytes, existing ?? like);
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  } finally {
    await folder.handle.close();
  }
}

async function writeDraft(path: string, bytes: Buffer, existing: Stats | undefined): Promise<void> {
  const handle = await open(path, "wx", existing ? 0o600 : 0o666);
  try {
    await handle.writeFile(bytes);
    if (!existing) return;
    await copyOwnerAndMode(handle, existing);
    // Otherwise a power cut just after the rename can leave neither the old contents nor the new.
    await handle.datasync();
  } finally {
    await handle.close();
  }
}

async function copyOwnerAndMode(handle: FileHandle, { uid, gid, mode }: Stats): Promise<void> {
  // Only root may give a file away; anyone else can at best keep its group.
  await handle
    .chown(uid, gid)
    .catch(() => handle.chown(-1, gid))
    .catch(() => undefined);
  // After the owner, since changing that clears the set-id bits.
  await handle.chmod(mode & 0o7777);
}
