// Each claim has a worktree of its own, so a worker that wakes after losing its job cannot disturb its successor.
import { realpath, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { tryGit } from "../git/command.js";
import { ignoreMissing, readIfPlain } from "../git/files.js";
import { addWorktree, commitOf, git, type Project } from "../git/index.js";
import { fromRaw } from "../git/paths.js";
import { runLayout, stateLayout } from "../journal/layout.js";
import { markWorktree, worktreePath } from "../store/location.js";
import { leaveWorktree } from "../store/worktree.js";
import { UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";
import { isWithin } from "../workspace/disk.js";
import type { QueueBackend } from "./backends/contract.js";
import { draftIn, namesIn } from "./backends/write-once.js";
import type { JobClaim } from "./claim.js";
import { readJob } from "./queue.js";
import { setAside } from "./set-aside.js";
import type { Source } from "./source.js";

const NAME = /^job-([0-9a-f]{10})-(\d+)-(\d+)$/;

/** Where one claim's work is done. */
export interface JobCheckout {
  source: Source;
  worktree: Project;
  /** The run's workspace: the worktree, or the job's folder in it. */
  root: string;
  folder: string;
  branch: string;
  /** The commit that the attempt started from. */
  base: string;
}

/** Checks out `branch` at `base`, taking it from any earlier claim on this machine. */
export async function openCheckout(
  source: Source,
  claim: JobClaim,
  branch: string,
  base: string,
): Promise<JobCheckout> {
  const { repository } = source;
  const { job, latest } = claim.state;
  const stem = `job-${job.id}-${latest.number}-`;
  const name = stem + claim.number;
  const ref = `refs/heads/${branch}`;
  const worktree = await source.inTurn(async () => {
    const tip = await commitOf(repository, ref);
    await claim.confirm();
    for (const other of await namesIn(join(repository.commonDir, "worktrees"))) {
      if (other.startsWith(stem) && Number(other.slice(stem.length)) <= claim.number)
        await evict(repository, other, job.folder);
    }
    // From the tip that was seen under the claim, so that a successor's commits are never reset.
    await git(repository, ["update-ref", ref, base, tip ?? ""]);
    return addWorktree(repository, { path: join(stateLayout(repository.top).worktrees, name), branch });
  });
  return { source, worktree, root: join(worktree.top, job.folder), folder: job.folder, branch, base };
}

export async function requireFolder({ worktree, root, folder, source }: JobCheckout): Promise<void> {
  if (await liesIn(worktree.top, root)) return;
  throw new UsageError(`${source.baseBranch} has no folder ${folder}. Commit it, or add the job from another folder.`);
}

export async function headOf({ source, branch, base }: JobCheckout): Promise<string> {
  return (await commitOf(source.repository, `refs/heads/${branch}`)) ?? base;
}

/** Returns where its ignored and large files were put, if it had any. */
export function discardCheckout(checkout: JobCheckout): Promise<string | undefined> {
  return checkout.source.inTurn(async () => {
    const kept = await evict(checkout.source.repository, basename(checkout.worktree.top), checkout.folder);
    await dropEmptyBranch(checkout);
    return kept;
  });
}

/**
 * Files the run in the repository as one that was made with --worktree, so that `log`, `diff` and `resume` find it.
 * The worktree stays if it holds work that is not committed, and is then returned.
 */
export async function fileRun(checkout: JobCheckout, runId: string, env: Environment): Promise<string | undefined> {
  const { source, worktree, root } = checkout;
  const home = source.repository.top;
  const kept = runLayout(home, runId);
  await rm(kept.dir, { recursive: true, force: true });
  await rename(runLayout(root, runId).dir, kept.dir);
  await rename(stateLayout(root).checkpoints, kept.checkpoints).catch(ignoreMissing);
  const path = worktreePath(home, runId);
  await rename(worktree.top, path);
  // What `git worktree move` does, which refuses a repository with submodules.
  await writeFile(join(worktree.gitDir, "gitdir"), `${join(path, ".git")}\n`);
  const location = await markWorktree(home, runId, checkout.folder);
  return source.inTurn(async () => {
    if (!(await leaveWorktree(location, runId, env))) return location.root;
    await dropEmptyBranch(checkout);
    return undefined;
  });
}

/** The worktrees of claims on this machine, those of dead workers included. */
export async function listCheckouts(top: string): Promise<{ job: string; root: string }[]> {
  const { worktrees } = stateLayout(top);
  return (await namesIn(worktrees)).flatMap((name) => {
    const job = NAME.exec(name)?.[1];
    return job ? { job, root: join(worktrees, name) } : [];
  });
}

/** Removes what dead workers left of jobs that have moved on. Returns where ignored and large files were put. */
export async function sweep({ repository }: Source, backend: QueueBackend): Promise<string[]> {
  const kept: (string | undefined)[] = [];
  for (const name of await namesIn(stateLayout(repository.top).worktrees)) {
    const [, id, , claim] = NAME.exec(name) ?? [];
    const state = id ? await readJob(backend, id) : undefined;
    if (state && state.length > Number(claim)) kept.push(await evict(repository, name, state.job.folder));
  }
  return kept.filter((folder) => folder !== undefined);
}

async function dropEmptyBranch(checkout: JobCheckout): Promise<void> {
  // Git refuses while a successor has it checked out.
  if ((await headOf(checkout)) === checkout.base)
    await tryGit(checkout.source.repository, ["branch", "-D", "--", checkout.branch]);
}

/** Unlike `git worktree remove`, this copes with one that is half made or still being written to. */
async function evict(repository: Project, name: string, folder: string): Promise<string | undefined> {
  const { top, commonDir } = repository;
  const kept = await setAside(repository, name, folder);
  const { worktrees } = stateLayout(top);
  const record = join(commonDir, "worktrees", name);
  const recorded = dirname(fromRaw(await readIfPlain(join(record, "gitdir"))).trim());
  const discarded = draftIn(commonDir);
  await rename(record, discarded).catch(ignoreMissing);
  for (const path of [discarded, join(worktrees, name), ...(dirname(recorded) === worktrees ? [recorded] : [])])
    await rm(path, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
  return kept;
}

/** Whether `path` exists and, with its links followed, is `folder` or lies in it. `folder` is a real path. */
export async function liesIn(folder: string, path: string): Promise<boolean> {
  const real = await realpath(path).catch(() => undefined);
  return real !== undefined && isWithin(real, folder);
}
