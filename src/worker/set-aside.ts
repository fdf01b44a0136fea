// No snapshot holds ignored or large files. When a claim's worktree must go, they wait on this machine for the next.
import { lstat, mkdir, readdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { limits } from "../checkpoints/limits.js";
import { readCopyRecord } from "../git/copy-record.js";
import { ignoreMissing } from "../git/files.js";
import { git, openProject, type Project } from "../git/index.js";
import { findLeftovers, isSameFile, moveIfFree } from "../git/leftovers.js";
import { nestedIn, trackedInNested } from "../git/nested.js";
import { type RawPath, toBytes, toRaw } from "../git/paths.js";
import { runLayout, stateLayout } from "../journal/layout.js";
import { shieldStateFolder } from "../store/git-clean.js";
import { refuseUnlessFolder } from "../store/state-folder.js";
import { exists } from "../workspace/disk.js";
import { namesIn } from "./backends/write-once.js";

function keptFolder(top: string): string {
  return join(stateLayout(top).dir, "kept");
}

export function describeSetAside(kept: string): string {
  return `Ignored or large files of a job's unfinished work are in ${kept}. Delete it once you need none of them.`;
}

/** Moves such files out of the worktree `name`. Returns where to, if it had any. `folder` is the job's. */
export async function setAside(repository: Project, name: string, folder: string): Promise<string | undefined> {
  const top = join(stateLayout(repository.top).worktrees, name);
  const root = join(top, folder);
  const runId = (await namesIn(stateLayout(root).runs)).find((id) => id !== "hooks");
  const worktree = runId && (await exists(join(top, ".git"))) && (await openProject(top, repository.env));
  if (!worktree || worktree.top !== top) return undefined;
  const listing = await git(worktree, ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    encoding: "latin1",
  });
  const held = new Set<RawPath>();
  for (const path of listing.split("\0")) {
    const stats = await lstat(toBytes(`${toRaw(top)}/${path}`)).catch(() => undefined);
    if (path && stats && stats.size <= limits.fileBytes) held.add(path);
  }
  for (const path of await trackedInNested(await nestedIn(worktree))) held.add(path);
  for (const path of (await readCopyRecord(top)).files) {
    const [copy, original] = [top, repository.top].map((each) => toBytes(`${toRaw(each)}/${path}`)) as [Buffer, Buffer];
    if (await isSameFile(copy, original).catch(() => false)) held.add(path);
  }
  const { journal } = runLayout(root, runId);
  const paths = await findLeftovers(top, { isHeld: (path) => held.has(path), journal });
  if (paths.length === 0) return undefined;
  await refuseUnlessFolder(keptFolder(repository.top));
  const kept = join(keptFolder(repository.top), name);
  for (const path of paths) {
    const target = `${toRaw(kept)}/${path}`;
    await mkdir(toBytes(dirname(target)), { recursive: true });
    await rename(toBytes(`${toRaw(top)}/${path}`), toBytes(target)).catch(ignoreMissing);
  }
  await shieldStateFolder(repository.top);
  return kept;
}

/** A run that `goesOn` gets back what earlier claims left, the latest first. Returns the folders that still hold some. */
export async function takeBack(repository: Project, name: string, goesOn: boolean): Promise<string[]> {
  const stem = name.replace(/\d+$/, "");
  const earlier = (await namesIn(keptFolder(repository.top))).filter((each) => each.startsWith(stem));
  const left: string[] = [];
  for (const each of earlier.sort((a, b) => b.localeCompare(a, "en", { numeric: true }))) {
    const kept = join(keptFolder(repository.top), each);
    const move = async (folder: RawPath): Promise<boolean> => {
      let isEmpty = true;
      const options = { encoding: "latin1", withFileTypes: true } as const;
      for (const entry of await readdir(toBytes(`${toRaw(kept)}/${folder}`), options)) {
        const path = folder + entry.name;
        const to = join(stateLayout(repository.top).worktrees, name);
        if (!(await (entry.isDirectory() ? move(`${path}/`) : moveIfFree(kept, to, path)))) isEmpty = false;
      }
      return isEmpty;
    };
    if (goesOn && (await move(""))) await rm(kept, { recursive: true });
    else left.push(kept);
  }
  return left;
}
