// The files that are on the disk and in no checkpoint or commit.
import { readdir } from "node:fs/promises";
import { dependencyFinder } from "../workspace/files/dependencies.js";
import { isCache } from "./ignores.js";
import { type RawPath, toBytes } from "./paths.js";

interface Walk {
  /** Relative to the root, each with its slash. The root itself is "". */
  folders: readonly RawPath[];
  /** Leaves out a file, or a whole folder. */
  skips(path: RawPath): boolean;
  /** It stops after this many files and folders. */
  most?: number;
}

/**
 * The files in these folders, the shallowest first, without caches and dependencies. A nested repository's `.git`, and
 * a folder that cannot be read, are one entry each.
 */
export async function listUnheld(root: RawPath, { folders, skips, most = Infinity }: Walk): Promise<RawPath[]> {
  const dependencyOf = dependencyFinder(root, "latin1");
  const files: RawPath[] = [];
  const queue = [...folders];
  for (const [visited, folder] of queue.entries()) {
    if (files.length + visited >= most) break;
    if (isCache(folder) || skips(folder) || dependencyOf(folder)) continue;
    const options = { encoding: "latin1", withFileTypes: true } as const;
    const entries = folder.endsWith("/.git/")
      ? undefined
      : await readdir(toBytes(root + folder), options).catch(() => undefined);
    if (!entries) files.push(folder);
    for (const entry of entries ?? []) {
      const path = folder + entry.name;
      if (entry.isDirectory()) queue.push(`${path}/`);
      else if ((entry.isFile() || entry.isSymbolicLink()) && !skips(path) && !isCache(path)) files.push(path);
    }
  }
  return files.slice(0, most);
}
