import { lstat } from "node:fs/promises";
import { allFinished, mapLimited } from "../git/files.js";
import { isCache, isDependencyFolder } from "../git/ignores.js";
import { findCover, fromRaw, parentOf, type RawPath, splitRecords, toBytes } from "../git/paths.js";
import { type Git, runGit } from "../git/plumbing.js";
import { errorCode } from "../workspace/disk.js";
import { askOnce, isKnown } from "./answers.js";
import type { FileChange, TreeEntry } from "./contract.js";
import { type Absence, explainAbsence, layout, type Notes } from "./layout.js";
import { readObjects } from "./objects.js";
import { isExcluded, type Scanner } from "./scan.js";

async function readObject(git: Git, name: string): Promise<Buffer> {
  let found: Buffer = Buffer.alloc(0);
  await readObjects(git, [name], (content) => (found = content));
  return found;
}

export async function readNotes(git: Git, commit: string): Promise<Notes> {
  const name = `${commit}:${layout.notes}`;
  return JSON.parse(String(await askOnce(git, name, () => readObject(git, name))));
}

export async function findVanished(scanner: Scanner, commit: string): Promise<string[]> {
  const { git, root } = scanner;
  const { ignored, inIgnored = [], skipped } = await readNotes(git, commit);
  const canBeRemade = (path: RawPath): boolean => isCache(path) || path.split("/").some(isDependencyFolder);
  const matters = [
    ...skipped.map(([path]) => path),
    ...ignored.filter((path) => !isExcluded(scanner, path) && !canBeRemade(path)),
    ...inIgnored,
  ];
  const stats = await mapLimited(matters, 32, (path) => lstat(toBytes(root + path)).catch(() => undefined));
  const gone = new Set(matters.filter((_, position) => !stats[position]));
  // A folder stands for all that was in it.
  return [...gone].filter((path) => !findCover(gone, parentOf(path))).map(fromRaw);
}

/** Runs git on these commits, and says so plainly if it fails because one of them is missing. */
async function query(git: Git, commits: readonly string[], args: readonly string[]): Promise<Buffer> {
  return askOnce(git, args.join("\0"), () => runGit(git, { args })).catch(async (error) => {
    if (errorCode(error) === "EGIT") for (const commit of commits) await readObject(git, `${commit}:${layout.notes}`);
    throw error;
  });
}

/** The id of the tree that holds the checkpoint's files and modes. */
export async function treeOf(git: Git, commit: string): Promise<string> {
  const name = `${commit}:${layout.state}`;
  return String(await askOnce(git, name, () => runGit(git, { args: ["rev-parse", name] }))).trim();
}

const wholeListing = (commit: string): string[] => ["ls-tree", "-r", "-z", commit];

export async function listFiles(git: Git, commit: string): Promise<RawPath[]> {
  const records = splitRecords(await query(git, [commit], wholeListing(commit)));
  const paths = records.map((record) => record.slice(record.indexOf("\t") + 1));
  return paths.flatMap((path) => (path.startsWith(layout.files) ? path.slice(layout.files.length) : []));
}

/** Those of `paths`, which start at the top of the commit, that are files. */
export async function findEntries(
  git: Git,
  commit: string,
  paths: readonly RawPath[],
): Promise<Map<RawPath, TreeEntry>> {
  const [names, whole] = [paths.map(fromRaw), wholeListing(commit)];
  const asksByName =
    !isKnown(git, whole.join("\0")) && names.length <= 100 && names.every((name) => name.isWellFormed());
  const output = await query(git, [commit], asksByName ? [...whole, ...names] : whole);
  const wanted = new Set(paths);
  const entries = new Map<RawPath, TreeEntry>();
  for (const record of splitRecords(output)) {
    const tab = record.indexOf("\t");
    const path = record.slice(tab + 1);
    if (wanted.has(path)) entries.set(path, { mode: Number.parseInt(record, 8), id: record.slice(tab - 40, tab) });
  }
  return entries;
}

export async function findFiles(git: Git, commit: string, paths: readonly RawPath[]): Promise<Map<string, TreeEntry>> {
  const entries = await findEntries(
    git,
    commit,
    paths.map((path) => layout.files + path),
  );
  return new Map([...entries].map(([path, entry]) => [fromRaw(path.slice(layout.files.length)), entry]));
}

export async function readFileAt(git: Git, commit: string, path: RawPath): Promise<Buffer | undefined> {
  const [entry] = (await findEntries(git, commit, [layout.files + path])).values();
  return entry && askOnce(git, entry.id, () => readObject(git, entry.id));
}

interface Difference {
  /** Starts at the top of the commit. */
  path: RawPath;
  letter: string;
  /** Why one side does not hold the file, if so. */
  absence: Absence | undefined;
}

async function compare(git: Git, from: string, to: string): Promise<Difference[]> {
  const args = ["diff-tree", "-r", "-z", "--name-status", "--no-renames", from, to, "--", layout.files, layout.modes];
  const [output, ...notes] = await allFinished([
    query(git, [from, to], args),
    readNotes(git, from),
    readNotes(git, to),
  ]);
  const [explainBefore, explainAfter] = notes.map(explainAbsence);
  const records = splitRecords(output);
  return Array.from({ length: records.length / 2 }, (_, position) => {
    const [letter, path] = records.slice(position * 2, position * 2 + 2) as [string, RawPath];
    const explain = { A: explainBefore, D: explainAfter }[letter];
    return {
      path,
      letter,
      absence: path.startsWith(layout.files) ? explain?.(path.slice(layout.files.length)) : undefined,
    };
  });
}

function statusOf({ letter, absence }: Difference): FileChange["status"] | undefined {
  if (absence === "missing") return letter === "A" ? "added" : "deleted";
  // Nothing is known about the file on the side that left it out, not even whether it was there.
  return absence === "ignored" || absence === "overflow" ? undefined : "modified";
}

export async function listChanges(git: Git, from: string, to: string): Promise<FileChange[]> {
  const statuses = new Map<RawPath, FileChange["status"] | undefined>();
  // Files sort before modes, so a mode counts only when it is all that changed.
  for (const difference of await compare(git, from, to)) {
    const path = difference.path.slice((difference.path.startsWith(layout.files) ? layout.files : layout.modes).length);
    if (!statuses.has(path)) statuses.set(path, statusOf(difference));
  }
  return [...statuses.keys()].sort().flatMap((path) => {
    const status = statuses.get(path);
    return status ? [{ path: fromRaw(path), status }] : [];
  });
}

/** `prefix` leads from the top of the user's repository to the workspace: `git apply` silently skips paths without it. */
export async function makePatch(git: Git, from: string, to: string, prefix: string): Promise<Buffer> {
  const paths = [`--relative=${layout.files}`, `--src-prefix=a/${prefix}`, `--dst-prefix=b/${prefix}`];
  const args = ["-c", "core.quotePath=false", "diff-tree", "-p", "--binary", "--no-renames", ...paths, from, to];
  const [differences, patch] = await allFinished([compare(git, from, to), query(git, [from, to], args)]);
  const isShown = differences
    .filter(({ path }) => path.startsWith(layout.files))
    // A file that became a link is written as a deletion and an addition.
    .flatMap(({ letter, absence }) => (letter === "T" ? [true, true] : [!absence || absence === "missing"]));
  if (!isShown.includes(false)) return patch;
  const sections = patch.toString("latin1").split(/(?<=\n)(?=diff --git )/);
  return toBytes(sections.filter((_, position) => isShown[position]).join(""));
}
