import { realpath } from "node:fs/promises";
import { isDeepStrictEqual } from "node:util";
import type { Environment } from "../workspace/contract.js";
import {
  askGit,
  GitError,
  git,
  type Project,
  projectEnvironment,
  readSettings,
  tryGit,
  withoutLogin,
} from "./command.js";
import { fromRaw, toRaw, untrustedAround, withSlash } from "./paths.js";
import { findGit } from "./plumbing.js";
import { repositoryAround } from "./repository.js";

export interface Remote {
  name: string;
  /** As the user wrote it, before any `insteadOf`, and without a login. */
  url: string;
}

/**
 * The working tree that holds `folder`, or undefined outside a repository. `env` is the user's, credentials included.
 * `known` is an earlier answer, which is given again, with all that was learned of it, if it still holds.
 */
export async function openProject(folder: string, env: Environment, known?: Project): Promise<Project | undefined> {
  const root = withSlash(await realpath(folder));
  const repository = await repositoryAround(toRaw(root));
  if (!repository) return undefined;
  const top = fromRaw(repository.top);
  const { program, searchPath } = await findGit(top, env.PATH);
  const project: Project = {
    top: top.replace(/(?<=.)\/$/, ""),
    prefix: root.slice(top.length),
    gitDir: fromRaw(repository.gitDir),
    commonDir: fromRaw(repository.commonDir),
    program,
    env: projectEnvironment(env, searchPath),
    untrusted: [...untrustedAround(top), fromRaw(repository.commonDir)],
  };
  if (known && isDeepStrictEqual(known, project)) return known;
  // Only when git finds the repository by itself does it refuse one that another user owns.
  const found = await tryGit(project, ["rev-parse", "--git-dir"], {
    env: { GIT_DIR: undefined, GIT_WORK_TREE: undefined },
  });
  if (found.status !== 0) throw new GitError(`git cannot use the repository in ${project.top}: ${found.stderr}`);
  return project;
}

/** Makes `folder` a repository, with the user's own settings. */
export async function initProject(folder: string, env: Environment): Promise<Project> {
  const { program, searchPath } = await findGit(withSlash(folder), env.PATH);
  const gitDir = `${withSlash(folder)}.git`;
  const project = {
    top: folder,
    prefix: "",
    gitDir,
    commonDir: gitDir,
    program,
    env: projectEnvironment(env, searchPath),
    untrusted: untrustedAround(folder),
  };
  await git(project, ["init", "--quiet"], { env: { GIT_DIR: undefined, GIT_WORK_TREE: undefined } });
  return project;
}

/** Undefined on a detached HEAD. A branch with no commit yet has a name too. */
export async function currentBranch(project: Project): Promise<string | undefined> {
  return (await askGit(project, ["symbolic-ref", "--quiet", "HEAD"]))?.replace(/^refs\/heads\//, "");
}

/** The id of the commit that `revision` names, if any. */
export function commitOf(project: Project, revision = "HEAD"): Promise<string | undefined> {
  return askGit(project, ["rev-parse", "--quiet", "--verify", "--end-of-options", `${revision}^{commit}`]);
}

export async function isAncestor(project: Project, commit: string, of: string): Promise<boolean> {
  return (await askGit(project, ["merge-base", "--is-ancestor", "--end-of-options", commit, of])) !== undefined;
}

/** The remote called `name`. With no name: the one that the current branch pushes to, else origin, else the first. */
export async function findRemote(project: Project, name?: string): Promise<Remote | undefined> {
  const [entries, branch] = await Promise.all([readSettings(project, /^(?:remote|branch)\./), currentBranch(project)]);
  const settings = new Map(entries);
  const remotes = entries.flatMap(([key, url]) => {
    const found = /^remote\.(.+)\.url$/.exec(key)?.[1];
    return found ? [{ name: found, url: withoutLogin(url) }] : [];
  });
  const keys = [`branch.${branch}.pushremote`, "remote.pushdefault", `branch.${branch}.remote`];
  const wanted = name ? [name] : [...keys.map((key) => settings.get(key)), "origin", remotes[0]?.name];
  return wanted.flatMap((each) => remotes.filter((remote) => remote.name === each))[0];
}

/** The branch that work is merged into, as far as this clone knows. Contacts nothing. */
export async function defaultBranch(project: Project, remote?: string): Promise<string | undefined> {
  const name = remote ?? (await findRemote(project))?.name;
  const tracking = `refs/remotes/${name}/`;
  const head = name && (await askGit(project, ["symbolic-ref", "--quiet", `${tracking}HEAD`]));
  if (head?.startsWith(tracking)) return head.slice(tracking.length);
  const configured = await askGit(project, ["config", "--get", "init.defaultBranch"]);
  for (const folder of name ? [tracking, "refs/heads/"] : ["refs/heads/"]) {
    for (const branch of [...(configured ? [configured] : []), "main", "master", "trunk", "develop"]) {
      if (await commitOf(project, folder + branch)) return branch;
    }
  }
  return undefined;
}

/** The names under which the default branch may be known here, the remote's first. */
export async function defaultBranchNames(project: Project): Promise<string[]> {
  const [remote, branch] = [await findRemote(project), await defaultBranch(project)];
  return branch ? [...(remote ? [`${remote.name}/${branch}`] : []), branch] : [];
}
