// Getting the user's repository ready for a run that commits, and tidying up after it. Loaded on use.
import { existsSync } from "node:fs";
import { copyFile, cp, lstat, mkdir, readdir, rm } from "node:fs/promises";
import { dirname, isAbsolute, join, relative } from "node:path";
import type { RunContext } from "../engine/context.js";
import { shellWords } from "../git/confined.js";
import { readIfPlain } from "../git/files.js";
import {
  addWorktree,
  branchNameFrom,
  commitOf,
  currentBranch,
  defaultBranch,
  finishCheckout,
  git,
  isBranchName,
  openProject,
  type Project,
  removeWorktree,
  uncommittedWork,
  unusedBranchName,
} from "../git/index.js";
import { fromRaw, type RawPath } from "../git/paths.js";
import { requireIdentity, requireNoOperation, requireSigning, stagedPaths } from "../git/readiness.js";
import { LEFT_OUT } from "../journal/delivery.js";
import { runLayout, stateLayout } from "../journal/layout.js";
import type { GitStart, Goal } from "../journal/spec.js";
import type { Supplies } from "../options/validate.js";
import type { Composition } from "../plan/compose.js";
import { markWorktree, type Site, worktreePath } from "../store/location.js";
import { loadRun } from "../store/runs.js";
import { prepareStateFolder } from "../store/state-folder.js";
import type { TaskList } from "../tasks/contract.js";
import { abbreviate, formatList } from "../units.js";
import { UsageError } from "../usage-error.js";
import { readsThreads } from "../workflow/action-names.js";
import { allSteps, makesCommits } from "../workflow/steps.js";

export interface Readied {
  site: Site;
  git: GitStart;
  notices: string[];
}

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
export async function planGit({ goal, list, workflow }: Composition, supplies: Supplies): Promise<GitPlan> {
  const { root, env } = supplies;
  const project = await openProject(root, env);
  if (!project) throw new UsageError(`${root} is in no git repository, and this run needs one. Run git init first.`);
  if (makesCommits(workflow)) await Promise.all([requireIdentity(project), requireSigning(project)]);
  if (!goal.worktree) await requireNoOperation(project);
  const current = await currentBranch(project);
  const threads = allSteps(workflow).find(readsThreads);
  const remote = goal.pr || threads ? await import("../plan/remote.js") : undefined;
  if (remote && threads)
    return remote.planReplies({ project, current }, String(threads.with?.pr ?? "current"), goal, supplies);
  const base = remote && ((await remote.checkGitHub(project, supplies)) ?? (await defaultBranch(project)));
  const leavesBase = goal.pr && (current === undefined || current === base);
  const wanted = goal.branch ?? (goal.worktree || leavesBase || undefined);
  if (base && wanted === base)
    throw new UsageError(`A pull request goes to ${base}, so it cannot come from it. Give --branch another name.`);
  if (typeof wanted === "string") await checkNamedBranch(project, wanted, current, goal);
  const title = goal.prompt || list?.title || (goal.tasks ?? goal.workflow ?? "");
  if (wanted === true) await remote?.fetchNamesakes(project, title, supplies);
  const branch = wanted === true ? await unusedBranchName(project, branchNameFrom(title)) : (wanted ?? current);
  if (!branch)
    throw new UsageError("HEAD is detached, so a commit would be on no branch. Add --branch, or run git switch NAME.");
  return { project, branch, current, notices: await remote?.checkPush(project, branch, supplies) };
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

export async function readyGit(
  plan: GitPlan,
  { goal, list }: Composition,
  home: string,
  runId: string,
): Promise<Readied> {
  const { project, current } = plan;
  const base = plan.branch === current ? null : (current ?? null);
  const title = list?.title;
  const listed = (await filesOfPlan(list, home)).map((path) => relative(home, path));
  const carried = listed.filter((path) => !path.startsWith("..") && !isAbsolute(path));
  const isNotListed = (fromTop: string): boolean => !carried.includes(relative(project.prefix, fromTop));
  if (!goal.worktree) {
    const { branch } = plan;
    const head = (await commitOf(project)) ?? null;
    const dirty = goal.commit ? (await uncommittedWork(project)).filter(isNotListed) : [];
    const notices =
      dirty.length > 0 ? [`Your uncommitted changes to ${formatList(dirty)} stay out of the run's commits.`] : [];
    // The files and the index stay as they are, so no hook or filter has anything to do.
    if (branch !== current && head) await git(project, ["update-ref", `refs/heads/${branch}`, head, ""]);
    if (branch !== current) await git(project, ["symbolic-ref", "HEAD", `refs/heads/${branch}`]);
    return {
      site: { home, root: home },
      git: { branch, base, head, staged: await stagedPaths(project), title },
      notices,
    };
  }

  const { worktree, branch } = await claimWorktree(plan, worktreePath(home, runId), typeof goal.branch !== "string");
  const site = await markWorktree(home, runId, project.prefix);
  await mkdir(site.root, { recursive: true });
  await prepareStateFolder(site.root);
  for (const path of carried) await copyIfThere(join(home, path), join(site.root, path));
  const behind = (await uncommittedWork(project)).filter(isNotListed);
  const notices = [
    `Working in ${relative(home, site.root)}, on the branch ${branch}.`,
    ...(behind.length > 0 ? [`It starts from the last commit, without your changes to ${formatList(behind)}.`] : []),
    ...(existsSync(join(worktree.top, ".gitmodules")) ? ["Its submodules are not checked out."] : []),
  ];
  return { site, git: { branch, base, head: (await commitOf(worktree)) ?? null, staged: [], title }, notices };
}

/** A list, its log, and the documents in its folder where it has one to itself. */
async function filesOfPlan(list: TaskList | undefined, home: string): Promise<string[]> {
  const own = [...(list?.files ?? []), ...(list?.logFile ? [list.logFile] : [])];
  const [first = ""] = own;
  if (!/\/(?:tasks\.md|prd\.json|task\d[^/]*)$/i.test(first) || dirname(first) === home) return own;
  const names = await readdir(dirname(first), { recursive: true });
  return [
    ...new Set([...own, ...names.filter((name) => name.endsWith(".md")).map((name) => join(dirname(first), name))]),
  ];
}

/** Runs that start together may choose the same name. Creating the branch settles whose it is. */
async function claimWorktree(
  plan: GitPlan,
  path: string,
  mayRename: boolean,
): Promise<{ worktree: Project; branch: string }> {
  const { project } = plan;
  const head = await commitOf(project);
  let { branch } = plan;
  for (let attempt = 1; mayRename && head && !plan.start; attempt++) {
    const failure = await git(project, ["update-ref", `refs/heads/${branch}`, head, ""]).then(
      () => undefined,
      (error: Error) => error,
    );
    if (!failure) break;
    if (attempt === 100) throw failure;
    branch = await unusedBranchName(project, plan.branch);
  }
  return { worktree: await addWorktree(project, { path, branch, start: plan.start }), branch };
}

async function copyIfThere(from: string, to: string): Promise<void> {
  if (!(await lstat(from).catch(() => undefined))) return;
  await mkdir(dirname(to), { recursive: true });
  await rm(to, { force: true });
  await copyFile(from, to);
}

/** Runs the user's filters and checkout hook in the sandbox, before the first checkpoint. */
export async function completeWorktree({ control, env, recorder, workspace }: RunContext): Promise<void> {
  const worktree = await openProject(workspace.root, env);
  const failure = worktree && (await finishCheckout(worktree, workspace, control.cancelled));
  if (failure) recorder.emit("", { type: "notice", text: `The worktree's checkout did not finish: ${failure}` });
}

/** Before a resume. A worktree that is gone is made again from its branch. */
export async function returnToBranch(
  { home, root, worktree }: Site,
  { branch }: GitStart,
  env: Supplies["env"],
): Promise<void> {
  if (worktree && !(await lstat(join(worktree, ".git")).catch(() => undefined))) {
    const project = await openProject(home, env);
    if (!project || !(await commitOf(project, `refs/heads/${branch}`)))
      throw new UsageError(
        `The run's worktree and its branch ${branch} are gone. \`agentloop diff\` still shows its work.`,
      );
    await removeWorktree(project, worktree, { force: true }).catch(() => {});
    await addWorktree(project, { path: worktree, branch });
    await prepareStateFolder(root);
  }
  const project = await openProject(root, env);
  if (project && (await currentBranch(project)) === branch) return;
  throw new UsageError(
    `This run works on the branch ${branch}, which is not checked out in ${root}. Switch to it, then resume.`,
  );
}

/** For the ending. `paths` are from the top of the worktree. */
export function describeKept(worktree: string, paths: readonly RawPath[]): string {
  return `The worktree ${worktree} stays, since no commit or checkpoint holds these files in it: ${formatList(paths.map(fromRaw), 20)}.`;
}

export function removalAdvice({ top }: Project, worktree: string): string {
  return `Take what you need, then run: git -C ${shellWords(top)} worktree remove --force ${shellWords(worktree)}`;
}

/** Removes the worktree if nothing in it would be lost, keeping the notes. Returns whether it did. */
export async function leaveWorktree(
  { home, root, worktree }: Site,
  runId: string,
  env: Supplies["env"],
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
  if (stored?.state.values[LEFT_OUT]) return false;
  return removeWorktree(project, worktree, {
    isKeptElsewhere: isAtHome,
    journal: runLayout(home, runId).journal,
    onLeftovers: (paths) => tell?.(`${describeKept(worktree, paths)} ${removalAdvice(project, worktree)}`),
  });
}
