import { readdir } from "node:fs/promises";
import { join } from "node:path";

const MAX_FOLDERS = 50_000;

/** All that is not a folder below `root`, as sorted paths from it. Follows no link. */
export async function findFiles(root: string, enters: (folder: string) => boolean): Promise<string[]> {
  const files: string[] = [];
  const folders = [""];
  for (const folder of folders) {
    for (const entry of await readdir(join(root, folder), { withFileTypes: true }).catch(() => [])) {
      const path = join(folder, entry.name);
      if (!entry.isDirectory()) files.push(path);
      else if (!/^(?:node_modules|\.git)$/.test(entry.name) && folders.length < MAX_FOLDERS && enters(path))
        folders.push(path);
    }
  }
  return files.sort();
}
