import { existsSync, lstatSync, realpathSync } from "node:fs";
import { readlink } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { isWithin } from "../disk.js";

/** Where an absolute path leads once every link is followed, whether or not anything is there yet. */
export async function followLinks(path: string, budget = { links: 40 }): Promise<string> {
  // Asking first is far cheaper than an error, and most of the hidden paths that a run starts with are not there.
  if (existsSync(path)) return realpathSync.native(path);
  const parent = await followLinks(dirname(path), budget);
  const location = join(parent, basename(path));
  if (!lstatSync(location, { throwIfNoEntry: false })?.isSymbolicLink()) return location;
  if (--budget.links < 0) throw Object.assign(new Error("Too many links"), { code: "ELOOP" });
  return followLinks(resolve(parent, await readlink(location)), budget);
}

/** One spelling for all the names that a case-insensitive file system takes to be the same. */
export function foldName(path: string): string {
  return path
    .normalize("NFC")
    .toUpperCase()
    .toLowerCase()
    .replace(/\p{Default_Ignorable_Code_Point}/gu, "");
}

/** Tests for being at or below one of `paths`, or below where it leads now. A path above the root does not count. */
export async function coveredBy(paths: readonly string[], root?: string): Promise<(path: string) => boolean> {
  const targets = await Promise.all(paths.map((path) => followLinks(path).catch(() => path)));
  const folders = [...new Set([...paths, ...targets])]
    .filter((path) => !root || path === root || !isWithin(root, path))
    .map(foldName);
  return (path) => {
    const folded = foldName(path);
    return folders.some((folder) => isWithin(folded, folder));
  };
}
