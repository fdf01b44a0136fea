import { readdir, readFile, stat } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";

export interface LinkedWorktree {
  path: string;
  /** Differs for one that is made again in the same place. */
  id: string;
}

/** The worktrees that `git worktree add` has made, read as plain files. */
export async function linkedWorktrees(commonDir: string): Promise<LinkedWorktree[]> {
  const found: LinkedWorktree[] = [];
  for (const name of await readdir(join(commonDir, "worktrees")).catch(() => [])) {
    const folder = join(commonDir, "worktrees", name);
    const [pointer, made] = await Promise.all(
      ["gitdir", "commondir"].map((file) => stat(join(folder, file)).catch(() => undefined)),
    );
    if (!pointer?.isFile() || !made) continue;
    const target = await readFile(join(folder, "gitdir"), "utf8").catch(() => "");
    found.push({ path: dirname(resolve(folder, target.trim())), id: `${name} ${made.mtimeMs}` });
  }
  return found;
}
