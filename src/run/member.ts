// A run that another has started. It works in a worktree that starts from its parent's present files, and is on no branch.
import { existsSync } from "node:fs";
import { cp, lstat, mkdir, rm } from "node:fs/promises";
import { join, relative, resolve } from "node:path";
import type { MemberWork } from "../actions/contract.js";
import { changedByRun, changedPaths } from "../engine/changes.js";
import type { RunContext } from "../engine/context.js";
import { filesOf } from "../engine/position.js";
import { addWorktree, openProject, type Project, removeWorktree, uncommittedPaths } from "../git/index.js";
import { nestedIn } from "../git/nested.js";
import { fromRaw } from "../git/paths.js";
import { runLayout } from "../journal/layout.js";
import type { RunResult } from "../journal/result.js";
import type { Resources } from "../options/validate.js";
import type { RunPlan } from "../plan/new-run.js";
import { openRunCheckpoints } from "../store/checkpoints.js";
import { locateRun, markWorktree, type RunLocation, worktreePath } from "../store/location.js";
import { lockWorkspace } from "../store/lock.js";
import { loadRun } from "../store/runs.js";
import { prepareStateFolder } from "../store/state-folder.js";
import { UsageError } from "../usage-error.js";
import { statsOf } from "../workspace/disk.js";
import type { Session } from "./launch.js";
import { fillWorktree, markUnready, runCheckoutCode, setUpWorktree, whatIsUnready } from "./new-worktree.js";
import { openRun, type ReadyWorkspace } from "./open.js";
import { recallRun } from "./recall.js";

/** Starts the member, or goes on with it where it has a journal. `onFiles` is called before its setup, which may be long. */
export async function openMember(
  session: Session,
  plan: RunPlan,
  parent: RunContext,
  onFiles: () => void,
): Promise<RunContext | RunResult> {
  const { goal, resources, settings, workflow } = plan;
  const [home, { runId }] = [resources.root, session];
  session.defer(await lockWorkspace(home, runId, true));
  const { dir, journal } = runLayout(home, runId);
  const hasBegun = statsOf(journal)?.size;
  const given = { checks: goal.checks, workflow };
  const stored = hasBegun ? await recallRun(session, resources, parent.workspace.root, given, settings) : undefined;
  if (stored?.state.result?.status === "completed") return stored.state.result;

  async function workspace(): Promise<ReadyWorkspace> {
    const project = await projectOf(parent);
    await mkdir(dir, { recursive: true });
    const location = await markWorktree(home, runId, project.prefix);
    const last = stored?.state.files?.last.commit;
    const needs = whatIsUnready(home, runId);
    // A worktree that is still there holds more than the last checkpoint.
    if (last !== undefined && needs !== "files" && existsSync(join(worktreePath(home, runId), ".git")))
      return { location, complete: needs ? setUpWorktree : undefined };
    await markUnready(home, runId, "files");
    const worktree = await makeWorktree(project, location);
    const signal = session.control.cancelled;
    const filling = { source: project, followsSource: true, env: resources.env, settings, signal };
    const shortfalls = await fillWorktree(worktree, filling);
    return {
      location,
      async complete(context) {
        await runCheckoutCode(context);
        if (last) {
          const present = await context.checkpoints.save("fresh");
          await context.checkpoints.restore(last, await changedPaths(context.checkpoints, present.commit, last));
        } else await copyPresentFiles(project, worktree.top);
        onFiles();
        await setUpWorktree(context);
        // The user reads the parent's notices, and needs each of these once.
        for (const text of await shortfalls()) {
          if (!parent.recorder.state.cautions.includes(text))
            parent.recorder.emit("", { type: "notice", text, caution: true });
        }
      },
    };
  }
  return openRun(session, plan, { stored, workspace, budget: parent.budget });
}

/** What a member that has ended did, from its checkpoints. */
export async function readWork({ root: home, env }: Resources, runId: string): Promise<MemberWork> {
  const { state } = await loadRun(home, runId);
  const location = await locateRun(home, runId);
  const checkpoints = await openRunCheckpoints({ ...location, root: home, env, runId, settings: state.spec.settings });
  const files = filesOf(state);
  return {
    state,
    checkpoints,
    from: files.start,
    to: files.last.commit,
    paths: await changedByRun(checkpoints, files),
    handWritten: state.handWritten.map((path) => relative(location.root, resolve(location.root, path))),
  };
}

export async function projectOf({ env, workspace }: Pick<RunContext, "env" | "workspace">): Promise<Project> {
  const project = await openProject(workspace.root, env);
  if (!project) throw new UsageError(`${workspace.root} is no longer in a git repository.`);
  return project;
}

async function makeWorktree(project: Project, { root, worktree = "" }: RunLocation): Promise<Project> {
  await removeWorktree(project, worktree, { force: true }).catch(() => rm(worktree, { recursive: true, force: true }));
  const made = await addWorktree(project, { path: worktree });
  await mkdir(root, { recursive: true });
  await prepareStateFolder(root);
  return made;
}

async function copyPresentFiles(project: Project, worktree: string): Promise<void> {
  await copyUncommitted(project, worktree);
  if (!existsSync(join(project.top, ".gitmodules"))) return;
  for (const { project: submodule, path } of await nestedIn(project)) {
    const copy = join(worktree, fromRaw(path));
    if (existsSync(join(copy, ".git"))) await copyUncommitted(submodule, copy);
  }
}

async function copyUncommitted(project: Project, worktree: string): Promise<void> {
  const paths = (await uncommittedPaths(project)).filter((path) => !path.endsWith("/"));
  const found = await Promise.all(paths.map((path) => lstat(join(project.top, path)).catch(() => undefined)));
  // Removals come first: a folder may have taken the place of a file or a link.
  for (const [index, path] of paths.entries()) {
    if (!found[index] || found[index].isDirectory()) await rm(join(worktree, path), { force: true }).catch(() => {});
  }
  for (const [index, path] of paths.entries()) {
    if (!found[index]?.isFile() && !found[index]?.isSymbolicLink()) continue;
    await rm(join(worktree, path), { force: true, recursive: true });
    await cp(join(project.top, path), join(worktree, path), { verbatimSymlinks: true });
  }
}
