// Where a run's files are. Its record always stays in the folder that it was started from, its home.
import { readFile, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { runLayout, stateLayout } from "../journal/layout.js";
import type { Settings } from "../options/contract.js";
import type { Resources } from "../options/validate.js";
import { UsageError } from "../usage-error.js";
import { shield } from "./git-clean.js";
import { homeFolder, refuseUnlessFolder } from "./state-folder.js";

export interface RunLocation {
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
export async function markWorktree(home: string, runId: string, prefix: string): Promise<RunLocation> {
  const { dir, worktreeMark } = runLayout(home, runId);
  await shield(home, dir);
  await writeFile(worktreeMark, prefix);
  return locateRun(home, runId);
}

export async function locateRun(home: string, runId: string): Promise<RunLocation> {
  const { worktreeMark } = runLayout(home, runId);
  const prefix = await readFile(worktreeMark, "utf8").catch(() => undefined);
  if (prefix === undefined) return { home, root: home };
  if (prefix.split("/").includes("..")) throw new UsageError(`${worktreeMark} is damaged. Delete the run.`);
  const worktree = worktreePath(home, runId);
  await refuseUnlessFolder(worktree);
  return { home, root: join(worktree, prefix, "."), worktree };
}

/** Where a run works, and under which settings. */
export interface RunPlace extends RunLocation, Pick<Resources, "env"> {
  runId: string;
  settings: Settings;
  /** Hears of damaged checkpoints that were set aside. */
  warn?(text: string): void;
}

/** A run that is on record. */
export interface RunAddress extends Pick<Resources, "root" | "env">, Pick<RunPlace, "warn"> {
  runId: string;
}

export function absolute({ root, env }: Pick<RunPlace, "root" | "env">, path: string): string {
  return path === "~" || path.startsWith("~/") ? join(homeFolder(env), path.slice(1)) : resolve(root, path);
}
