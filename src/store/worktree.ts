import { existsSync } from "node:fs";
import { cp, lstat, readdir } from "node:fs/promises";
import { join, relative } from "node:path";
import { readIfPlain } from "../git/files.js";
import { openProject, type Project, removeWorktree } from "../git/index.js";
import { fromRaw, type RawPath } from "../git/paths.js";
import { runLayout, stateLayout } from "../journal/layout.js";
import { isFromSetup } from "../journal/setup-files.js";
import type { Resources } from "../options/validate.js";
import { shellWords } from "../shell-quote.js";
import { formatList } from "../units.js";
import type { RunLocation } from "./location.js";
import { loadRun } from "./runs.js";

/** For the ending. `paths` are from the top of the worktree. */
export function describeLeftovers(worktree: string, paths: readonly RawPath[]): string {
  return `The worktree ${worktree} stays, since no commit or checkpoint holds these files in it: ${formatList(paths.map(fromRaw), 20)}.`;
}

export function removalAdvice({ top }: Project, worktree: string): string {
  return `Take what you need, then run: git -C ${shellWords(top)} worktree remove --force ${shellWords(worktree)}`;
}

/** Removes the worktree if nothing in it would be lost, keeping the notes. Returns whether it did. */
export async function leaveWorktree(
  { home, root, worktree }: RunLocation,
  runId: string,
  env: Resources["env"],
  tell?: (text: string) => void,
): Promise<boolean> {
  const project = await openProject(home, env);
  if (!project || !worktree) return false;
  const { memory } = stateLayout(root);
  for (const name of await readdir(memory).catch(() => [])) {
    const isPlain = name !== ".git" && (await lstat(join(memory, name))).isFile();
    if (isPlain) await cp(join(memory, name), join(stateLayout(home).memoryArchive, `${runId}-${name}`));
  }
  // Documents that were carried in, and are still the same at home, are not the run's work.
  const isAtHome = async (path: string): Promise<boolean> => {
    const [here, there] = await Promise.all([worktree, project.top].map((top) => readIfPlain(join(top, path))));
    return here !== "" && here === there && path.endsWith(".md");
  };
  const stored = existsSync(worktree) ? await loadRun(home, runId).catch(() => undefined) : undefined;
  if (stored?.state.values["git.leftOut"]) return false;
  return removeWorktree(project, worktree, {
    isKeptElsewhere: async (path) =>
      (stored && isFromSetup(stored.state, root, relative(root, join(worktree, path)))) || isAtHome(path),
    journal: runLayout(home, runId).journal,
    onLeftovers: (paths) => tell?.(`${describeLeftovers(worktree, paths)} ${removalAdvice(project, worktree)}`),
  });
}
