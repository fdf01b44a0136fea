// Where a run's files are. Its record always stays in the folder that it was started from, its home.
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { runLayout, stateLayout } from "../journal/layout.js";
import { UsageError } from "../usage-error.js";
import { shield } from "./git-clean.js";
import { refuseUnlessFolder } from "./state-folder.js";

export interface Site {
  home: string;
  /** The workspace. */
  root: string;
  /** The top of the run's own worktree, if it has one. It is gone once all its work is committed. */
  worktree?: string;
}

export function worktreePath(home: string, runId: string): string {
  return join(stateLayout(home).worktrees, runId);
}

/** `prefix` leads from the top of the repository to `home`. */
export async function markWorktree(home: string, runId: string, prefix: string): Promise<Site> {
  const { dir, worktreeMark } = runLayout(home, runId);
  await shield(home, dir);
  await writeFile(worktreeMark, prefix);
  return siteOf(home, runId);
}

export async function siteOf(home: string, runId: string): Promise<Site> {
  const { worktreeMark } = runLayout(home, runId);
  const prefix = await readFile(worktreeMark, "utf8").catch(() => undefined);
  if (prefix === undefined) return { home, root: home };
  if (prefix.split("/").includes("..")) throw new UsageError(`${worktreeMark} is damaged. Delete the run.`);
  const worktree = worktreePath(home, runId);
  await refuseUnlessFolder(worktree);
  return { home, root: join(worktree, prefix, "."), worktree };
}
