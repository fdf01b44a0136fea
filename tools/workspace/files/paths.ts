import { readlink, realpath } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { errorCode } from "./errors.js";

/** Where an absolute path leads once every link is followed, whether or not anything is there yet. */
export async function followLinks(path: string, budget = { links: 40 }): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
  }
  const parent = await followLinks(dirname(path), budget);
  const location = join(parent, basename(path));
  const target = await readlink(location).catch(() => undefined);
  if (target === undefined) return location;
  if (--budget.links < 0) throw Object.assign(new Error("Too many links"), { code: "ELOOP" });
  return followLinks(resolve(parent, target), budget);
}

/** One spelling for all the names that a case-insensitive file system takes to be the same. */
export function foldName(path: string): string {
  return path
    .normalize("NFC")
    .toUpperCase()
    .toLowerCase()
    .replace(/\p{Default_Ignorable_Code_Point}/gu, "");
}
