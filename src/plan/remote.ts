// What must hold of the remote and the token before a run that pushes spends anything. Loaded on use.
import {
  branchNameFrom,
  commitOf,
  fetchBranch,
  findRemote,
  git,
  isAncestor,
  type Project,
  requirePushAccess,
} from "../git/index.js";
import { connect, describeUnreachable, repositoryOf } from "../github/connect.js";
import { readRepository, requirePull } from "../github/pulls.js";
import type { Goal } from "../journal/spec.js";
import type { Resources } from "../options/validate.js";
import { plural } from "../units.js";
import { UsageError } from "../usage-error.js";
import type { GitPlan } from "./git.js";

/** The branch that pull requests go to. Undefined where the remote is not GitHub. */
export async function checkGitHub(project: Project, resources: Resources): Promise<string | undefined> {
  const remote = await findRemote(project);
  if (!remote || !repositoryOf(remote, resources.env)) return undefined;
  const { defaultBranch, obstacle } = await readRepository(await connect(resources));
  if (obstacle) throw new UsageError(obstacle);
  if (await fetchBranch(project, { branch: defaultBranch, signal: resources.signal })) return defaultBranch;
  throw new UsageError(
    `${remote.url} has no branch ${defaultBranch} for a pull request to go to. Run git push ${remote.name} ${defaultBranch}.`,
  );
}

/** Fetches the branches that a name made from `title` could collide with, so that another is chosen. */
export async function fetchNamesakes(project: Project, title: string, { signal }: Resources): Promise<void> {
  if (!(await findRemote(project))) return;
  const name = branchNameFrom(title);
  let number = 1;
  while (await fetchBranch(project, { branch: number === 1 ? name : `${name}-${number}`, signal })) number++;
}

/** Returns notices of what the user may not expect. */
export async function checkPush(project: Project, branch: string, { env, signal }: Resources): Promise<string[]> {
  const remote = await findRemote(project);
  const commit = (await commitOf(project, `refs/heads/${branch}`)) ?? (await commitOf(project));
  if (remote && commit) await requirePushAccess(project, commit, { branch, signal });
  const own = remote && commit ? Number(await git(project, ["rev-list", "--count", commit, "--not", "--remotes"])) : 0;
  return [
    ...(own > 0 ? [`The push will also publish ${plural(own, "commit")} of yours that no remote has yet.`] : []),
    ...(remote && repositoryOf(remote, env) ? [] : [describeUnreachable(remote, branch, env)]),
  ];
}

/** A run that answers a review works on the pull request's own branch, as the remote has it or further. */
export async function planReplies(
  { project, current }: Pick<GitPlan, "project" | "current">,
  reference: string,
  goal: Goal,
  resources: Resources,
): Promise<GitPlan> {
  const github = await connect(resources);
  const { fullName, obstacle } = await readRepository(github);
  if (obstacle) throw new UsageError(obstacle);
  const { url, head } = await requirePull(github, reference, current);
  const { branch } = head;
  if (head.repository?.toLowerCase() !== fullName.toLowerCase())
    throw new UsageError(`${url} comes from a fork, and only branches of ${fullName} itself are pushed to.`);
  if (goal.branch && goal.branch !== branch)
    throw new UsageError(`The fixes for ${url} belong on its own branch, ${branch}. Leave out --branch.`);
  if (!goal.worktree && current !== branch)
    throw new UsageError(`${url} is on the branch ${branch}. Switch to it, or add --worktree.`);
  if (goal.worktree && current === branch)
    throw new UsageError(`${branch} is checked out here, so no worktree can have it. Leave out --worktree.`);
  const start = await fetchBranch(project, { branch, signal: resources.signal });
  if (!start) throw new UsageError(`The remote has no branch ${branch}, though ${url} comes from it.`);
  const own = (await commitOf(project, `refs/heads/${branch}`)) ?? start;
  if (!(await isAncestor(project, start, own)))
    throw new UsageError(`${url} has commits that your ${branch} lacks. Bring them in with git pull.`);
  await requirePushAccess(project, own, { branch, signal: resources.signal });
  return { project, branch, current, start };
}
