// Says what of the user's a git command of the model's would throw away.
import { existsSync } from "node:fs";
import { relative } from "node:path";
import { GitError } from "../../git/command.js";
import { entriesOfIndex } from "../../git/entries.js";
import { commitOf, isAncestor, openProject } from "../../git/facts.js";
import { isToolCache, ownerOfRunData } from "../../git/ignores.js";
import { linkedWorktrees } from "../../git/linked.js";
import { cleanedBy, overwrittenBy } from "../../git/overwritten.js";
import { fromRaw, type RawPath, toRaw, withSlash } from "../../git/paths.js";
import { headAt } from "../../git/reflog.js";
import { repositoryAround } from "../../git/repository.js";
import { listStashes, readStash } from "../../git/stashes.js";
import type { Environment } from "../../workspace/contract.js";
import { isWithin } from "../../workspace/disk.js";
import type { Clean, Discard, Drop, Loss, Remove, Restore } from "../../workspace/policy/contract.js";
import { filesOf } from "../position.js";
import { belongingsOf } from "./belongings.js";
import type { FileKeeper } from "./record.js";
import { nameOf, stagedByUser, usersAmong, type Viewpoint } from "./users-files.js";

interface Parts extends FileKeeper {
  root: string;
  env: Environment;
}

interface Scene extends Viewpoint {
  /** What the user had committed when the run began. Absent in a repository that the run made. */
  base: string | undefined;
  head: string | undefined;
}

const UNKNOWN: Loss = { kind: "unknown" };

/** The last checkpoint must be of the files as they are. */
export async function findLoss(parts: Parts, discard: Discard): Promise<Loss | undefined> {
  try {
    const scene = await sceneAt(parts, discard.cwd);
    if (!scene) return UNKNOWN;
    if (discard.action === "restore") return await ofRestore(scene, discard);
    if (discard.action === "clean") return await ofClean(scene, discard);
    return await (discard.action === "drop" ? ofDrop(scene, discard) : ofRemove(scene, discard));
  } catch (error) {
    if (error instanceof GitError) return UNKNOWN;
    throw error;
  }
}

async function sceneAt(parts: Parts, cwd: string): Promise<Scene | undefined> {
  const { checkpoints, env, recorder, root } = parts;
  const project = existsSync(cwd) ? await openProject(cwd, env) : undefined;
  if (!project) return undefined;
  const { firstGitMark, start } = filesOf(recorder.state);
  const head = await commitOf(project);
  const around = await repositoryAround(withSlash(toRaw(root)));
  if (around && fromRaw(around.gitDir) === project.gitDir) {
    const first = firstGitMark && ((await headAt(around, firstGitMark)) ?? recorder.state.spec.git?.head);
    return { ...parts, project, head, base: first ?? head };
  }
  const folder = `${relative(root, project.top)}/`;
  const isNew = isWithin(project.top, root) && !(await checkpoints.list(start)).some((name) => name.startsWith(folder));
  // In an ignored folder no checkpoint shows what was there, nor what has come.
  const isSeen = filesOf(recorder.state).touched.some((name) => name.startsWith(folder));
  return { ...parts, project, head, base: isNew && isSeen ? undefined : head };
}

async function ofRestore(scene: Scene, restore: Restore): Promise<Loss | undefined> {
  const { base, project } = scene;
  const lost = await overwrittenBy(project, restore, base);
  if (!lost) return UNKNOWN;
  const head = lost.head ?? scene.head;
  const isRewound = restore.moves === "branch" && base && head && scene.head && head !== scene.head;
  if (isRewound && !(await isAncestor(project, base, head))) return { kind: "commits" };
  // A commit that the line may move away from is no safe place for the user's work.
  const kept = restore.unsettled ? [] : [restore.moves === "branch" ? head : scene.head];
  const commits = base ? [base, ...kept].filter((commit) => commit !== undefined) : [];
  const index = await entriesOfIndex(project);
  return naming(scene, [
    ...(await usersAmong(scene, lost.files, commits)),
    ...(await stagedByUser(scene, new Map(lost.staged.map((path) => [path, index.get(path)])))),
    ...(await poppedAmong(scene, lost.files)),
  ]);
}

async function ofClean(scene: Scene, clean: Clean): Promise<Loss | undefined> {
  const files = (await cleanedBy(scene.project, clean))?.filter((path) => !isToolCache(path));
  if (!files) return UNKNOWN;
  if (files.some((path) => ownerOfRunData(path) !== undefined)) return { kind: "state" };
  const users = await usersAmong(scene, files, scene.base ? [scene.base] : []);
  return naming(scene, [...users, ...(await poppedAmong(scene, files))]);
}

async function ofDrop(scene: Scene, { from, to, isPopped }: Drop): Promise<Loss | undefined> {
  const { stashes: own } = belongingsOf(scene.recorder);
  for (const [offset, id] of (await listStashes(scene.project)).slice(from, to + 1).entries()) {
    if (!own.includes(id)) return isPopped ? UNKNOWN : { kind: "stash", names: [`stash@{${from + offset}}`] };
    const { tracked, untracked, staged } = await readStash(scene.project, id);
    const files = [...tracked, ...untracked];
    const loss = naming(scene, [
      ...(await usersAmong(scene, files, scene.base ? [scene.base] : [], true)),
      ...(await stagedByUser(scene, staged)),
      ...(await poppedAmong(scene, files)),
    ]);
    if (loss) return isPopped ? UNKNOWN : { ...loss, kind: "stashed" };
  }
  return undefined;
}

async function ofRemove({ project, recorder, root }: Scene, { name, path }: Remove): Promise<Loss | undefined> {
  const { worktrees: own, besideJob } = belongingsOf(recorder);
  // Git also finds a worktree by the end of its path.
  const isMeant = (each: string): boolean => each === path || each.toLowerCase().endsWith(`/${name}`.toLowerCase());
  for (const worktree of await linkedWorktrees(project.commonDir)) {
    if (!isMeant(worktree.path)) continue;
    if (!own.includes(worktree.id)) return { kind: "worktree" };
    const edited = [...filesOf(recorder.state).editedByUser, ...besideJob];
    const names = edited.filter(
      (file) => isWithin(`${root}/${file}`, worktree.path) || worktree.path.startsWith(withSlash(`${root}/${file}`)),
    );
    if (names.length > 0) return { kind: "files", names };
  }
  return undefined;
}

/** What the model popped from a stash of the user's counts as its change, and is nowhere else. */
async function poppedAmong({ project, recorder }: Scene, files: readonly RawPath[]): Promise<RawPath[]> {
  const { popped, stashes: own } = belongingsOf(recorder);
  const held = new Set<RawPath>();
  for (const id of popped) {
    if (own.includes(id) || !(await commitOf(project, id))) continue;
    const { tracked, untracked } = await readStash(project, id);
    for (const path of [...tracked, ...untracked]) held.add(path);
  }
  return files.filter((path) => held.has(path));
}

function naming(scene: Scene, paths: readonly RawPath[]): Loss | undefined {
  const names = [...new Set(paths)].map((path) => nameOf(scene, path));
  return names.length > 0 ? { kind: "files", names } : undefined;
}
