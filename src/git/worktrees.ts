import { mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { shellWords } from "../shell-quote.js";
import { exists } from "../workspace/disk.js";
import { dependencyFinder } from "../workspace/files/dependencies.js";
import { isBranchName } from "./branch-name.js";
import { GitError, git, type Project } from "./command.js";
import { type Confined, findHook, HOOK_TIMEOUT_MS } from "./confined.js";
import { entriesOfIndex } from "./entries.js";
import { commitOf, currentBranch, openProject } from "./facts.js";
import { LIST_FILTERED, unchangedUnderFilter } from "./filtered.js";
import { isToolCache } from "./ignores.js";
import { findLeftovers } from "./leftovers.js";
import { nestedIn, trackedInNested } from "./nested.js";
import { linkOwnPackages } from "./own-packages.js";
import { fromRaw, type RawPath } from "./paths.js";

export interface NewWorktree {
  /** Absolute. It must not exist, or be empty. */
  path: string;
  /** Checked out as it is if it exists, and otherwise made at `start`. Without one, HEAD is detached at `start`. */
  branch?: string;
  /** A revision. Default: HEAD. */
  start?: string;
  signal?: AbortSignal;
}

/** Files are as git stores them until `finishCheckout` has run the user's filters, such as Git LFS, and hook. */
export async function addWorktree(
  project: Project,
  { path, branch, start = "HEAD", signal }: NewWorktree,
): Promise<Project> {
  if (branch !== undefined && !isBranchName(branch)) {
    throw new GitError(`${JSON.stringify(branch)} is not a valid name for a branch.`);
  }
  let target = ["--", path, branch ?? ""];
  if (!branch || !(await commitOf(project, `refs/heads/${branch}`))) {
    const commit = await commitOf(project, start);
    if (!commit) throw new GitError(`A worktree starts from a commit, and ${start} names none in ${project.top}.`);
    target = [...(branch ? ["--no-track", "-b", branch] : ["--detach"]), "--", path, commit];
  }
  await mkdir(dirname(path), { recursive: true });
  await git(project, ["worktree", "add", "--quiet", "--no-checkout", ...target]);
  const worktree = (await openProject(path, project.env)) as Project;
  await git(worktree, ["read-tree", "--reset", "-u", "HEAD"], { signal }).catch(async (error: unknown) => {
    await removeWorktree(project, path, { force: true });
    throw error;
  });
  await linkOwnPackages(project, worktree);
  return worktree;
}

/** Does in the sandbox what `addWorktree` left out. Returns the output of what failed, if anything did. */
export async function finishCheckout(
  worktree: Project,
  workspace: Confined,
  signal?: AbortSignal,
): Promise<string | undefined> {
  const nested = (await exists(join(worktree.top, ".gitmodules"))) ? await nestedIn(worktree) : [];
  const failures: string[] = [];
  for (const project of [...nested.map(({ project }) => project), worktree])
    failures.push((await finishOne(project, workspace, signal)) ?? "");
  return failures.filter(Boolean).join("\n") || undefined;
}

async function finishOne(worktree: Project, workspace: Confined, signal?: AbortSignal): Promise<string | undefined> {
  const [files, hook, head = ""] = await Promise.all([
    git(worktree, LIST_FILTERED),
    findHook(worktree, "post-checkout"),
    commitOf(worktree),
  ]);
  const list = shellWords("git", ...LIST_FILTERED);
  const commands = [
    ...(files ? [`${list} | xargs -0 rm -f --`, `${list} | git checkout-index --index -z --stdin`] : []),
    ...(hook ? [shellWords(hook, "0".repeat(head.length), head, "1")] : []),
  ];
  if (commands.length === 0) return undefined;
  const command = [shellWords("cd", worktree.top), ...commands].join(" && ");
  const { exitCode, output } = await workspace.exec(command, { signal, timeoutMs: HOOK_TIMEOUT_MS });
  return exitCode === 0 ? undefined : output.trim();
}

/** Paths, from the top, that are staged, changed or new. What is inside submodules is not looked at. */
export async function uncommittedPaths(project: Project): Promise<string[]> {
  return [...new Set((await readStatus(project)).map((record) => record.slice(3)))];
}

/** The same without new files in caches and dependency folders, which are nobody's work. */
export async function uncommittedWork(project: Project): Promise<string[]> {
  const dependencyOf = dependencyFinder(project.top);
  const isWork = (record: string, path: string): boolean =>
    !record.startsWith("??") || !(isToolCache(path) || dependencyOf(path));
  const records = (await readStatus(project)).filter((record) => isWork(record, record.slice(3)));
  return [...new Set(records.map((record) => record.slice(3)))];
}

async function readStatus(project: Project): Promise<string[]> {
  const args = ["status", "--porcelain", "-z", "--no-renames", "--untracked-files=all"];
  const records = (await git(project, args)).split("\0").filter(Boolean);
  const modified = records.flatMap((record) => (record.startsWith(" M") ? record.slice(3) : []));
  const unchanged = await unchangedUnderFilter(project, modified);
  return records.filter((record) => !unchanged.has(record.slice(3)));
}

export interface Removal {
  force?: boolean;
  isKeptElsewhere?(path: string): Promise<boolean>;
  /** Of the run that worked there. */
  journal?: string;
  /** Hears of the ignored files that keep it. */
  onLeftovers?(paths: RawPath[]): void;
}

/**
 * Removes a worktree, and keeps its branch. Unless forced, it leaves one that holds work which is on no branch, ignored
 * files included, and returns false.
 */
export async function removeWorktree(project: Project, path: string, removal: Removal = {}): Promise<boolean> {
  const listing = await git(project, ["worktree", "list", "--porcelain"]);
  const isThere = await exists(path);
  if (!listing.split("\n").includes(`worktree ${path}`) && !isThere) return true;
  if (!removal.force && isThere && (await holdsWork(project, path, removal))) return false;
  // Without --force, git would run a status of its own, with the filters on.
  await git(project, ["worktree", "remove", "--force", "--", path]);
  return true;
}

async function holdsWork(
  project: Project,
  path: string,
  { isKeptElsewhere, journal, onLeftovers }: Removal,
): Promise<boolean> {
  const worktree = (await exists(join(path, ".git"))) ? await openProject(path, project.env) : undefined;
  if (!worktree) return true;
  for (const file of await uncommittedWork(worktree)) if (!(await isKeptElsewhere?.(file))) return true;
  const isOnBranch =
    (await currentBranch(worktree)) ?? (await git(worktree, ["for-each-ref", "--count=1", "--contains=HEAD"]));
  if (!isOnBranch) return true;
  // A nested repository's commits go with it.
  const nested = await nestedIn(worktree);
  for (const { project: submodule, path: folder, commit } of nested) {
    const own = await git(submodule, ["for-each-ref", "--count=1", "refs/heads", "refs/stash"]);
    if (own || (await commitOf(submodule)) !== commit) return true;
    for (const file of await uncommittedWork(submodule))
      if (!(await isKeptElsewhere?.(join(fromRaw(folder), file)))) return true;
  }
  const tracked = new Set([...(await entriesOfIndex(worktree)).keys(), ...(await trackedInNested(nested))]);
  const leftovers = await findLeftovers(path, { isHeld: (file) => tracked.has(file), home: project.top, journal });
  if (leftovers.length > 0) onLeftovers?.(leftovers);
  return leftovers.length > 0;
}
