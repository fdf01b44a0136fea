import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { digest } from "../digest.js";
import { tryGit } from "../git/command.js";
import {
  commitOf,
  currentBranch,
  defaultBranch,
  fetchBranch,
  findRemote,
  GitError,
  git,
  initProject,
  openProject,
  type Project,
} from "../git/index.js";
import { requireIdentity } from "../git/readiness.js";
import { inTurns } from "../in-turn.js";
import { PROJECT_SETTINGS_FILES, prepareStateFolder } from "../store/state-folder.js";
import type { TrustedText } from "../store/trust.js";
import { decodeText } from "../text-file.js";
import type { Environment } from "../workspace/contract.js";
import { exists } from "../workspace/disk.js";
import { makeFolderOnce } from "./backends/write-once.js";
import { isGitUrl, type ServedProject } from "./project.js";

const TRIES = 4;

export interface Source {
  repository: Project;
  /** Its name. Without one, a job leaves a local branch. */
  remote?: string;
  baseBranch: string;
  /** Git does not keep a fetch from tripping over a worktree that is half made, so these take turns. */
  inTurn<Result>(work: () => Promise<Result>): Promise<Result>;
}

export async function openSource(project: ServedProject, clones: string, env: Environment): Promise<Source> {
  const place = project.repository;
  const isOwn = !isGitUrl(place) && (await exists(join(place, ".git")));
  if (!isOwn && !isGitUrl(place) && !(await exists(join(place, "HEAD"))))
    throw new Error(`${place} is not the top of a git repository. Correct it under "projects" in the settings.`);
  const repository = await openProject(isOwn ? place : await cloneOf(place, clones, env), env);
  if (!repository) throw new Error(`${place} is not a git repository.`);
  await requireIdentity(repository);
  await prepareStateFolder(repository.top);
  const remote = (await findRemote(repository))?.name;
  const baseBranch =
    project.base ??
    (isOwn
      ? ((await defaultBranch(repository, remote)) ?? (await currentBranch(repository)))
      : await askDefaultBranch(repository));
  if (!baseBranch) throw new Error(`${place} has no default branch. Name one as "base" in the project's settings.`);

  const inTurn = inTurns();
  return { repository, remote, baseBranch, inTurn: (work) => inTurn(() => retried(work)) };
}

/** The commit that a new job starts from. */
export async function fetchBase(source: Source, signal: AbortSignal): Promise<string | undefined> {
  const { repository, remote, baseBranch: branch } = source;
  const fetched = remote && (await source.inTurn(() => fetchBranch(repository, { branch, remote, signal })));
  return fetched ?? commitOf(repository, `refs/heads/${branch}`);
}

/** The settings file in `folder` at that commit. */
export async function readCommittedSettings(
  { repository, baseBranch }: Source,
  commit: string,
  folder: string,
): Promise<TrustedText | undefined> {
  for (const name of PROJECT_SETTINGS_FILES) {
    const path = join(folder, name);
    const { status, stdout } = await tryGit(repository, ["cat-file", "blob", `${commit}:${path}`], {
      encoding: "latin1",
    });
    if (status === 0) return { path: `${baseBranch}:${path}`, text: decodeText(Buffer.from(stdout, "latin1"), path) };
  }
  return undefined;
}

/** For what a blip in the network, or another process in the same repository, can make fail. */
export async function retried<Result>(work: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries === TRIES || !(error instanceof GitError && error.kind === "failed")) throw error;
      await sleep((50 + Math.random() * 100) * tries ** 2);
    }
  }
}

/** It has no files checked out, and fetches only what jobs need. Several workers may share it. */
async function cloneOf(url: string, clones: string, env: Environment): Promise<string> {
  const label = basename(url, ".git").replace(/[^\w-]+/g, "-");
  const folder = join(clones, `${label}-${digest(url, 10)}`);
  if (await exists(folder)) return folder;
  await makeFolderOnce(folder, 0o700, async (top) =>
    git(await initProject(top, env), ["remote", "add", "--", "origin", url]),
  );
  return folder;
}

async function askDefaultBranch(clone: Project): Promise<string | undefined> {
  const usual = ["refs/heads/main", "refs/heads/master"];
  const listing = await retried(() => git(clone, ["ls-remote", "--symref", "origin", "HEAD", ...usual]));
  // A bare repository's HEAD may name a branch that was never pushed.
  return (/^ref: refs\/heads\/(\S+)\tHEAD$/m.exec(listing) ?? /\trefs\/heads\/(main|master)$/m.exec(listing))?.[1];
}
