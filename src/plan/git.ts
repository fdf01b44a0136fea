import {
  branchNameFrom,
  commitOf,
  currentBranch,
  defaultBranch,
  isBranchName,
  openProject,
  type Project,
  unusedBranchName,
} from "../git/index.js";
import { requireIdentity, requireNoOperation, requireSigning } from "../git/readiness.js";
import type { Goal } from "../journal/spec.js";
import { abbreviate } from "../units.js";
import { UsageError } from "../usage-error.js";
import { readsThreads } from "../workflow/action-names.js";
import { allSteps, makesCommits } from "../workflow/steps.js";
import type { NewRunPlan } from "./new-run.js";

/** What was found before anything is changed. */
export interface GitPlan {
  project: Project;
  /** The branch to work on. */
  branch: string;
  current: string | undefined;
  /** Where the branch starts if it is new here, when that is not HEAD. Its name is then not ours to change. */
  start?: string;
  notices?: string[];
}

/** Refuses, before any request, whatever would make the commits fail at the end. It changes no file or branch. */
export async function planGit({ goal, list, resources, workflow }: NewRunPlan): Promise<GitPlan> {
  const { root, env } = resources;
  const project = await openProject(root, env);
  if (!project) throw new UsageError(`${root} is in no git repository, and this run needs one. Run git init first.`);
  if (makesCommits(workflow)) await Promise.all([requireIdentity(project), requireSigning(project)]);
  if (!goal.worktree) await requireNoOperation(project);
  const current = await currentBranch(project);
  const threads = allSteps(workflow).find(readsThreads);
  const remote = goal.pr || threads ? await import("../plan/remote.js") : undefined;
  if (remote && threads)
    return remote.planReplies({ project, current }, String(threads.with?.pr ?? "current"), goal, resources);
  const base = remote && ((await remote.checkGitHub(project, resources)) ?? (await defaultBranch(project)));
  const leavesBase = goal.pr && (current === undefined || current === base);
  const wanted = goal.branch ?? (goal.worktree || leavesBase || undefined);
  if (base && wanted === base)
    throw new UsageError(`A pull request goes to ${base}, so it cannot come from it. Give --branch another name.`);
  if (typeof wanted === "string") await checkNamedBranch(project, wanted, current, goal);
  const title = goal.prompt || list?.title || (goal.tasks ?? goal.workflow ?? "");
  if (wanted === true) await remote?.fetchNamesakes(project, title, resources);
  const branch = wanted === true ? await unusedBranchName(project, branchNameFrom(title)) : (wanted ?? current);
  if (!branch)
    throw new UsageError("HEAD is detached, so a commit would be on no branch. Add --branch, or run git switch NAME.");
  return { project, branch, current, notices: await remote?.checkPush(project, branch, resources) };
}

async function checkNamedBranch(
  project: Project,
  name: string,
  current: string | undefined,
  goal: Goal,
): Promise<void> {
  if (!isBranchName(name))
    throw new UsageError(
      `${JSON.stringify(abbreviate(name, 80))} is not a valid name for a branch. Give --branch another, or none.`,
    );
  if (goal.worktree || name === current || !(await commitOf(project, `refs/heads/${name}`))) return;
  throw new UsageError(`The branch ${name} exists. Switch to it first, add --worktree, or give another name.`);
}
