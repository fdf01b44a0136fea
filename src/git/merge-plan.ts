// Works out a merge of two commits. It writes only objects.
import { join } from "node:path";
import { git, type Project, readSettings, tryGit } from "./command.js";
import { contentOf, type Entries, type Entry, entriesOfCommit, setEntries, storeEntry, withIndex } from "./entries.js";
import type { RawPath } from "./paths.js";

/** A file's entries where the branches parted, in ours and in theirs. */
export type Stages = [Entry, Entry, Entry];

export interface TrialMerge {
  tree: string;
  conflicts: Map<RawPath, Stages>;
}

/** The user's own merge drivers are never run, and GitHub runs none either. */
const PLAIN_DRIVER = "git merge-file -L yours -L base -L merged %A %O %B";
const CONFLICT = /^<{7} yours\r?\n.*?^={7,}\r?\n(.*?)^>{7} merged\r?\n/gms;

/** Undefined where git cannot tell: before version 2.38, or with no commit in common. */
export async function tryMerge(project: Project, ours: string, theirs: string): Promise<TrialMerge | undefined> {
  const drivers = (await readSettings(project, /^merge\.[^=]*\.driver$/)).map(([key]) => `${key}=${PLAIN_DRIVER}`);
  const args = ["merge-tree", "--write-tree", "-z", "--no-messages", ours, theirs];
  const config = ["merge.conflictStyle=merge", ...drivers];
  const { status, stdout } = await tryGit(project, args, { config, encoding: "latin1" });
  const [tree, ...records] = stdout.split("\0");
  if (!tree || (status !== 0 && status !== 1)) return undefined;
  const conflicts: TrialMerge["conflicts"] = new Map();
  for (const record of records) {
    const [, entry, stage, path] = /^(\d+ \w+) ([123])\t(.*)$/s.exec(record) ?? [];
    if (!path) continue;
    const stages = conflicts.get(path) ?? [undefined, undefined, undefined];
    stages[Number(stage) - 1] = entry;
    conflicts.set(path, stages);
  }
  return { tree, conflicts };
}

/**
 * Two trees of a merge. In `incoming` each conflict is as they have it. In `marked` it stands between markers, or
 * else their version is beside ours as NAME.theirs.
 */
export async function mergedTrees(
  project: Project,
  { tree, conflicts }: TrialMerge,
  [ours, theirs]: readonly [string, string],
  scratch: string,
): Promise<{ incoming: string; marked: string }> {
  const merged = await entriesOfCommit(project, tree);
  const [incoming, marked]: [Entries, Entries] = [new Map(), new Map()];
  const label = new RegExp(`^(?:(<)+ (?:${ours}|yours)|>+ (?:${theirs}|merged))(?::.*)?$`, "gm");
  for (const [path, [, mine, other]] of conflicts) {
    const entry = merged.get(path);
    const isFile = [entry, mine, other].every((each) => each?.startsWith("100"));
    const text = isFile ? (await contentOf(project, entry)).toString("latin1") : "";
    if (entry && !text.includes("\0") && text.search(label) >= 0) {
      const store = (content: string) => storeEntry(project, entry.slice(0, 6), Buffer.from(content, "latin1"));
      const relabelled = text.replace(label, (_, opens) => (opens ? "<<<<<<< yours" : ">>>>>>> merged"));
      incoming.set(path, await store(relabelled.replace(CONFLICT, "$1")));
      marked.set(path, await store(relabelled));
    } else {
      incoming.set(path, other);
      marked.set(path, mine).set(`${path}.theirs`, other ?? (await storeEntry(project, "100644", Buffer.alloc(0))));
    }
  }
  const index = withIndex(join(scratch, "merged.index"));
  const treeWith = async (entries: Entries): Promise<string> => {
    await git(project, ["read-tree", tree], index);
    await setEntries(project, entries, index);
    return git(project, ["write-tree"], index);
  };
  return { incoming: await treeWith(incoming), marked: await treeWith(marked) };
}
