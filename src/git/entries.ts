import { join } from "node:path";
import { git, type Project, type ProjectCall, tryGit, whileSettingsHold } from "./command.js";
import { versionOf } from "./files.js";
import { type RawPath, toBytes } from "./paths.js";

/** A file as git stores it: "MODE ID". Undefined where there is none. */
export type Entry = string | undefined;

/** By path from the top of the repository. */
export type Entries = Map<RawPath, Entry>;

/** Settings that make a call use an index of its own, and leave the user's alone. */
export function withIndex(file: string): ProjectCall {
  return { env: { GIT_INDEX_FILE: file }, config: ["core.splitIndex=false", "index.sparse=false"] };
}

/** The two latest, since a commit's own are its successor's parent's. */
const listed = new WeakMap<Project, [commit: string, entries: Entries][]>();

/** `commit` is an id. */
export async function entriesOfCommit(
  project: Project,
  commit: string | undefined,
): Promise<ReadonlyMap<RawPath, Entry>> {
  if (!commit) return new Map();
  const known = listed.get(project)?.find(([id]) => id === commit)?.[1];
  if (known) return known;
  const entries = parseEntries(await git(project, ["ls-tree", "-r", "-z", commit], { encoding: "latin1" }));
  listed.set(project, [...(listed.get(project)?.slice(-1) ?? []), [commit, entries]]);
  return entries;
}

/** The files that differ between two commits or trees. */
export async function changedEntries(
  project: Project,
  from: string,
  to: string,
): Promise<Map<RawPath, Record<"from" | "to", Entry>>> {
  const [before, after] = [await entriesOfCommit(project, from), await entriesOfCommit(project, to)];
  const paths = [...new Set([...before.keys(), ...after.keys()])].filter(
    (path) => before.get(path) !== after.get(path),
  );
  return new Map(paths.map((path) => [path, { from: before.get(path), to: after.get(path) }]));
}

const staged = new WeakMap<Project, { version: string; entries: Entries }>();

/** The user's index, unless `call` names another. */
export async function entriesOfIndex(project: Project, call?: ProjectCall): Promise<ReadonlyMap<RawPath, Entry>> {
  const list = async () =>
    parseEntries(await git(project, ["ls-files", "-z", "--stage"], { ...call, encoding: "latin1" }));
  if (call) return list();
  const [version, known] = [versionOf([join(project.gitDir, "index")]), staged.get(project)];
  const entries = known?.version === version ? known.entries : await list();
  staged.set(project, { version, entries });
  return entries;
}

/** Their folders, from the top. */
export async function submodulesOf(project: Project): Promise<RawPath[]> {
  return [...(await entriesOfIndex(project))].flatMap(([path, entry]) => (entry?.startsWith("160000") ? path : []));
}

function parseEntries(listing: string): Entries {
  const records = listing.matchAll(/(\d+) (?:\w+ )??([0-9a-f]{40,})(?: \d)?\t([^\0]*)\0/g);
  return new Map([...records].map(([, mode, id, path = ""]) => [path, `${mode} ${id}`]));
}

export async function setEntries(project: Project, entries: Entries, call?: ProjectCall): Promise<void> {
  if (entries.size === 0) return;
  const idLength = (await whileSettingsHold(project, "id", () => git(project, ["hash-object", "--stdin"]))).length;
  // Removals come first: a folder may take the place of a file.
  const lines = [...entries].map(([path, entry]) => `${entry ?? `0 ${"0".repeat(idLength)}`}\t${path}\0`).sort();
  await git(project, ["update-index", "-z", "--index-info"], { ...call, input: toBytes(lines.join("")) });
}

export async function contentOf(project: Project, entry: Entry): Promise<Buffer> {
  if (!entry) return Buffer.alloc(0);
  return toBytes((await tryGit(project, ["cat-file", "blob", entry.slice(7)], { encoding: "latin1" })).stdout);
}

/** `onto` with the change that leads `from` one entry `to` another. False when the two changes overlap. */
export async function applyChange(
  project: Project,
  { onto, from, to }: Record<"onto" | "from" | "to", Entry>,
): Promise<Entry | false> {
  if (from === to || onto === to) return onto;
  if (onto === from) return to;
  if (!onto || !from || !to || ![onto, from, to].every((entry) => entry.startsWith("100"))) return false;
  const mode = (from.slice(0, 6) === to.slice(0, 6) ? onto : to).slice(0, 6);
  const [ours, base, theirs] = await Promise.all([onto, from, to].map((entry) => contentOf(project, entry)));
  const { content, overlaps } = (await import("./merge-lines.js")).mergeLines({ onto: ours, from: base, to: theirs });
  return overlaps ? false : storeEntry(project, mode, content);
}

export async function storeEntry(project: Project, mode: string, content: Buffer | undefined): Promise<string> {
  return `${mode} ${await git(project, ["hash-object", "-w", "--no-filters", "--stdin"], { input: content })}`;
}
