// One run of a crew. It works in a worktree that starts from its parent's present files, and is on no branch.
import { existsSync } from "node:fs";
import { cp, lstat, mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { MemberWork } from "../actions/contract.js";
import { Conversations } from "../agent/conversation.js";
import { changedByRun, changedPaths } from "../engine/changes.js";
import type { RunContext } from "../engine/context.js";
import { filesOf } from "../engine/position.js";
import { addWorktree, openProject, type Project, removeWorktree, uncommittedPaths } from "../git/index.js";
import { runLayout } from "../journal/layout.js";
import { JOURNAL_START } from "../journal/reader.js";
import type { RunResult } from "../journal/result.js";
import type { Goal, Settings } from "../journal/spec.js";
import type { Resources } from "../options/validate.js";
import { planModels } from "../plan/models.js";
import { openRunCheckpoints } from "../store/checkpoints.js";
import { locateRun, markWorktree, type RunLocation, worktreePath } from "../store/location.js";
import { lockWorkspace } from "../store/lock.js";
import { loadRun } from "../store/runs.js";
import { prepareStateFolder } from "../store/state-folder.js";
import { UsageError } from "../usage-error.js";
import type { Workflow } from "../workflow/workflow.js";
import type { Session } from "./launch.js";
import { assemble } from "./open.js";
import { recallRun } from "./recall.js";
import { completeWorktree } from "./repository.js";

interface MemberBlueprint {
  parent: RunContext;
  resources: Resources;
  settings: Settings;
  workflow: Workflow;
}

/** Starts the member, or goes on with it where it has a journal. */
export async function openMember(session: Session, blueprint: MemberBlueprint): Promise<RunContext | RunResult> {
  const { parent, resources, settings, workflow } = blueprint;
  const home = resources.root;
  const { runId } = session;
  session.defer(await lockWorkspace(home, runId, true));
  const { dir, journal } = runLayout(home, runId);
  const { checks } = parent.recorder.state.spec.goal;
  const hasBegun = (await lstat(journal).catch(() => undefined))?.size;
  const stored = hasBegun
    ? await recallRun(session, resources, parent.workspace.root, { checks, workflow })
    : undefined;
  if (stored?.state.result?.status === "completed") return stored.state.result;

  const project = await projectOf(parent);
  await mkdir(dir, { recursive: true });
  const location = await markWorktree(home, runId, project.prefix);
  const last = stored?.state.files?.last.commit;
  // A worktree that is still there holds more than the last checkpoint.
  const isKept = last !== undefined && existsSync(join(worktreePath(home, runId), ".git"));
  if (!isKept) await makeWorktree(project, location);

  const { commit, branch, worktree, pr, race, parallel, ...rest } = parent.recorder.state.spec.goal;
  const goal: Goal = { ...rest, parent: parent.recorder.state.runId };
  const models = planModels(settings, resources, workflow);
  const { state, position = JOURNAL_START, aliveUntil, conversations = new Conversations() } = stored ?? {};
  stored?.refuseMasks({ goal, workflow, settings });
  const context = await assemble(session, {
    resources,
    location,
    models,
    goal,
    workflow,
    conversations,
    position,
    state,
  });
  if (!isKept) await completeWorktree(context);
  if (!isKept && !last) await copyUncommitted(project, worktreePath(home, runId));
  if (!isKept && last) {
    const present = await context.checkpoints.save("fresh");
    await context.checkpoints.restore(last, await changedPaths(context.checkpoints, present.commit, last));
  }
  await context.authorship.recover(aliveUntil);
  return context;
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
  };
}

export async function projectOf({ env, workspace }: RunContext): Promise<Project> {
  const project = await openProject(workspace.root, env);
  if (!project) throw new UsageError(`${workspace.root} is no longer in a git repository.`);
  return project;
}

async function makeWorktree(project: Project, { root, worktree = "" }: RunLocation): Promise<void> {
  await removeWorktree(project, worktree, { force: true }).catch(() => rm(worktree, { recursive: true, force: true }));
  await addWorktree(project, { path: worktree });
  await mkdir(root, { recursive: true });
  await prepareStateFolder(root);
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
