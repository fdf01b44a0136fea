// Getting the user's repository ready for a run that commits, and tidying up after it. Loaded on use.

import { copyFile, lstat, mkdir, readdir, rm } from "node:fs/promises";
import { dirname, isAbsolute, join, relative } from "node:path";
import {
  addWorktree,
  commitOf,
  currentBranch,
  git,
  openProject,
  type Project,
  removeWorktree,
  uncommittedWork,
  unusedBranchName,
} from "../git/index.js";
import { stagedPaths } from "../git/readiness.js";
import { runLayout } from "../journal/layout.js";
import type { GitStart } from "../journal/spec.js";
import type { Composition } from "../plan/compose.js";
import type { GitPlan } from "../plan/git.js";
import { markWorktree, type RunLocation, worktreePath } from "../store/location.js";
import { prepareStateFolder } from "../store/state-folder.js";
import type { TaskList } from "../tasks/contract.js";
import { formatList } from "../units.js";
import { UsageError } from "../usage-error.js";
import { completion, type Filling, fillWorktree, markUnready, setUpWorktree, whatIsUnready } from "./new-worktree.js";
import type { ReadyWorkspace } from "./open.js";

type Readying = Pick<Filling, "env" | "settings" | "signal"> & { runId: string };

export async function readyGit(
  plan: GitPlan,
  { goal, list }: Composition,
  home: string,
  run: Readying,
): Promise<ReadyWorkspace> {
  const { runId } = run;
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
      location: { home, root: home },
      git: { branch, base, head, staged: await stagedPaths(project), title },
      notices,
    };
  }

  const { worktree, branch } = await claimWorktree(plan, worktreePath(home, runId), typeof goal.branch !== "string");
  const location = await markWorktree(home, runId, project.prefix);
  await mkdir(location.root, { recursive: true });
  await prepareStateFolder(location.root);
  for (const path of carried) await copyIfThere(join(home, path), join(location.root, path));
  const behind = (await uncommittedWork(project)).filter(isNotListed);
  const notices = [
    `Working in ${relative(home, location.root)}, on the branch ${branch}.`,
    ...(behind.length > 0 ? [`It starts from the last commit, without your changes to ${formatList(behind)}.`] : []),
  ];
  await markUnready(home, runId, "files");
  const complete = await fill(worktree, project, run).catch(async (error: unknown) => {
    // The run has no journal yet, so no command would find this worktree.
    await removeWorktree(project, worktree.top, { force: true }).catch(() => {});
    await rm(runLayout(home, runId).dir, { recursive: true, force: true });
    throw error;
  });
  const head = (await commitOf(worktree)) ?? null;
  return { location, git: { branch, base, head, staged: [], title }, notices, complete };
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

/** From the user's own folder. */
async function fill(worktree: Project, source: Project, run: Readying): Promise<ReadyWorkspace["complete"]> {
  // Where commands are kept from the network, an address that an earlier run committed must not be contacted either.
  const trusted = run.settings.network === "on" ? await commitOf(source) : undefined;
  return fillWorktree(worktree, { ...run, source, trusted }).then(completion, (error: unknown) => {
    // A run that was stopped ends as such, and its resume does the rest.
    if (run.signal?.aborted) return undefined;
    throw error;
  });
}

/** Before a resume. A worktree that is gone is made again from its branch. Gives what is left to do in the sandbox. */
export async function returnToBranch(
  { home, root, worktree }: RunLocation,
  { branch }: GitStart,
  run: Readying,
  hasBegun: boolean,
): Promise<ReadyWorkspace["complete"]> {
  const { env, runId } = run;
  if (worktree && !(await lstat(join(worktree, ".git")).catch(() => undefined))) {
    const project = await openProject(home, env);
    if (!project || !(await commitOf(project, `refs/heads/${branch}`)))
      throw new UsageError(
        `The run's worktree and its branch ${branch} are gone. \`agentloop diff\` still shows its work.`,
      );
    await markUnready(home, runId, "files");
    await removeWorktree(project, worktree, { force: true }).catch(() => {});
    await addWorktree(project, { path: worktree, branch });
    await prepareStateFolder(root);
  }
  const project = await openProject(root, env);
  if (!project || (await currentBranch(project)) !== branch)
    throw new UsageError(
      `This run works on the branch ${branch}, which is not checked out in ${root}. Switch to it, then resume.`,
    );
  const lacks = worktree && (whatIsUnready(home, runId) ?? (hasBegun ? undefined : "files"));
  const source = lacks && (await openProject(home, env));
  if (!source) return undefined;
  // Before the first checkpoint there is no work to lose, and the user may since have mended what the setup lacked.
  return lacks === "files" || !hasBegun ? fill(project, source, run) : setUpWorktree;
}
