import { askGit, git, type Project } from "./command.js";
import { type Entries, entriesOfCommit } from "./entries.js";
import { commitOf } from "./facts.js";
import type { RawPath } from "./paths.js";

/** Paths are from the top of the repository. */
export interface StashContents {
  tracked: RawPath[];
  untracked: RawPath[];
  /** The staged versions that differ from both the commit's and the working one. */
  staged: Entries;
}

/** Their ids, in the order of their numbers. */
export async function listStashes(project: Project): Promise<string[]> {
  return (await askGit(project, ["rev-list", "--walk-reflogs", "refs/stash", "--"]))?.split("\n").filter(Boolean) ?? [];
}

/** A stash's parents are the commit that it was made on, the index, and perhaps the untracked files. */
export async function readStash(project: Project, id: string): Promise<StashContents> {
  const between = async (from: string, to: string): Promise<RawPath[]> => {
    const args = ["diff-tree", "-r", "-z", "--name-only", from, to];
    return (await git(project, args, { encoding: "latin1" })).split("\0").slice(0, -1);
  };
  const [working, added, editedSince, third] = await Promise.all([
    between(`${id}^1`, id),
    between(`${id}^1`, `${id}^2`),
    between(`${id}^2`, id),
    commitOf(project, `${id}^3`),
  ]);
  const apart = added.filter((path) => editedSince.includes(path));
  const index = await entriesOfCommit(project, apart.length > 0 ? `${id}^2` : undefined);
  return {
    tracked: [...new Set([...working, ...added])],
    untracked: [...(await entriesOfCommit(project, third)).keys()],
    staged: new Map(apart.map((path) => [path, index.get(path)])),
  };
}
