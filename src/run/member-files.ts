// A member's work reaches its parent through checkpoints. These are the files that no checkpoint holds.
import { existsSync } from "node:fs";
import type { RunContext } from "../engine/context.js";
import { type Project, removeWorktree } from "../git/index.js";
import { findLeftovers, moveIfFree } from "../git/leftovers.js";
import { fromRaw, type RawPath, toRaw } from "../git/paths.js";
import { runLayout } from "../journal/layout.js";
import type { Resources } from "../options/validate.js";
import { worktreePath } from "../store/location.js";
import { loadRun } from "../store/runs.js";
import { describeLeftovers, removalAdvice } from "../store/worktree.js";
import { projectOf, readWork } from "./member.js";

type Parts = Pick<RunContext, "workspace" | "env">;

export async function handOverFiles(parent: Parts, resources: Resources, runId: string): Promise<void> {
  const worktree = worktreePath(resources.root, runId);
  if (!existsSync(worktree)) return;
  const project = await projectOf(parent);
  const prefix = toRaw(project.prefix);
  for (const path of await leftoversOf(project, resources, runId)) {
    if (!path.startsWith(prefix)) continue;
    // It goes only where the model could have written it.
    const isBarred = await parent.workspace.files.whyBarred(`./${fromRaw(path.slice(prefix.length))}`, "write");
    if (!isBarred) await moveIfFree(worktree, project.top, path);
  }
}

/** Removes the worktree of a member that has ended, or says why it stays. `isFinal`: no resume will use it. */
export async function leaveMemberWorktree(
  parent: Parts,
  resources: Resources,
  runId: string,
  isFinal = false,
): Promise<string | undefined> {
  const worktree = worktreePath(resources.root, runId);
  if (!existsSync(worktree)) return undefined;
  const project = await projectOf(parent);
  const advice = isFinal ? removalAdvice(project, worktree) : "A resume goes on with it.";
  const { files } = (await loadRun(resources.root, runId).catch(() => undefined))?.state ?? {};
  // After a kill or on a full disk, any file may be newer than the last checkpoint.
  if (files && !files.settled) return `The worktree ${worktree} stays, since its last state was not saved. ${advice}`;
  const leftovers = await leftoversOf(project, resources, runId);
  if (leftovers.length > 0) return `${describeLeftovers(worktree, leftovers)} ${advice}`;
  await removeWorktree(project, worktree, { force: true });
  return undefined;
}

async function leftoversOf(project: Project, resources: Resources, runId: string): Promise<RawPath[]> {
  const { journal } = runLayout(resources.root, runId);
  if (!existsSync(journal)) return [];
  // One that failed before its first checkpoint has none to list.
  const listed = await readWork(resources, runId).then(
    ({ checkpoints, to }) => checkpoints.list(to),
    () => [],
  );
  const held = new Set(listed.map((path) => toRaw(project.prefix + path)));
  const isHeld = (path: RawPath): boolean => held.has(path);
  return findLeftovers(worktreePath(resources.root, runId), { isHeld, home: project.top, journal });
}
