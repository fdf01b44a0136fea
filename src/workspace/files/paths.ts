import { existsSync, lstatSync, realpathSync } from "node:fs";
import { readlink } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";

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
