// What would be lost with a worktree: files that git ignores, or that are too large for a checkpoint.

import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { link, lstat, readlink, unlink } from "node:fs/promises";
import { readActivity } from "../journal/activity.js";
import { STATE_FOLDER } from "../journal/layout.js";
import { mapLimited } from "./files.js";
import { makeRealFolder, parentOf, type RawPath, toBytes, toRaw, withSlash } from "./paths.js";
import { listUnheld } from "./unheld.js";

/** A build writes over its earlier output, so there it does not matter who first made the file. */
const BUILD_OUTPUT = /(?:^|\/)(?:dist|build|_build|target|coverage)\//;

export interface Holdings {
  /** Whether a commit or a checkpoint has this file. */
  isHeld(path: RawPath): boolean;
  /** The top of the user's working tree. A file that is the same there is safe. */
  home?: string;
  /** Of the run that worked here. What its checkout or its checks made can be made again. */
  journal?: string;
}

/** Paths from the top of the worktree. */
export async function findLeftovers(worktree: string, { isHeld, home, journal }: Holdings): Promise<RawPath[]> {
  const top = withSlash(toRaw(worktree));
  // A `.git` that is a file only points at a repository.
  const skips = (path: RawPath): boolean =>
    `/${path}`.endsWith("/.git") || `/${path}`.endsWith(`/${STATE_FOLDER}/`) || isHeld(path);
  const found = await listUnheld(top, { folders: [""], skips });
  if (found.length === 0) return [];
  const activityAt = journal ? await readActivity(journal) : () => "work";
  const isLost = await mapLimited(found, 16, async (path) => {
    const stats = await lstat(toBytes(top + path)).catch(() => undefined);
    if (!stats || stats.isDirectory()) return true;
    // A file system that keeps no time of birth gives 0.
    const isBornOfWork = !stats.birthtimeMs || activityAt(stats.birthtimeMs) === "work";
    const last = activityAt(stats.ctimeMs);
    if (last === "setup" || (last === "check" && (!isBornOfWork || BUILD_OUTPUT.test(path)))) return false;
    return !(home && (await isSameFile(toBytes(top + path), toBytes(`${toRaw(home)}/${path}`)).catch(() => false)));
  });
  return found.filter((_, index) => isLost[index]).sort();
}

export async function isSameFile(one: Buffer, other: Buffer): Promise<boolean> {
  const [a, b] = await Promise.all([lstat(one), lstat(other)]);
  if (a.isSymbolicLink() && b.isSymbolicLink()) return (await readlink(one)) === (await readlink(other));
  if (!a.isFile() || !b.isFile() || a.size !== b.size) return false;
  const digest = async (path: Buffer): Promise<string> => {
    const hash = createHash("sha256");
    for await (const chunk of createReadStream(path)) hash.update(chunk);
    return hash.digest("hex");
  };
  return (await digest(one)) === (await digest(other));
}

/** Moves a file to the same path below `to`. False where something is there, or a link is on the way. */
export async function moveIfFree(from: string, to: string, path: RawPath): Promise<boolean> {
  const [source, target] = [from, to].map((folder) => withSlash(toRaw(folder))) as [RawPath, RawPath];
  if (path.endsWith("/") || !(await makeRealFolder(target, parentOf(path)))) return false;
  try {
    // Unlike a rename, this never replaces a file.
    await link(toBytes(source + path), toBytes(target + path));
    await unlink(toBytes(source + path));
    return true;
  } catch {
    return false;
  }
}
