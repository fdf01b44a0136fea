// Asks git which files a checkout, a reset or a clean would overwrite or delete. Nothing here changes one.
import { lstatSync } from "node:fs";
import { posix } from "node:path";
import { orUndefined } from "../workspace/disk.js";
import type { Clean, Restore } from "../workspace/policy/contract.js";
import { git, type Project, readSettings } from "./command.js";
import { entriesOfCommit, entriesOfIndex, submodulesOf } from "./entries.js";
import { commitOf } from "./facts.js";
import { unchangedUnderFilter } from "./filtered.js";
import { fromRaw, parentOf, type RawPath, toBytes, toRaw } from "./paths.js";

/** Paths are from the top of the repository. */
export interface Overwritten {
  files: RawPath[];
  /** Those that have a staged version. */
  staged: RawPath[];
  /** The commit that is checked out afterwards, where that is another. */
  head?: string;
}

const ESCAPES: Readonly<Record<string, string>> = { a: "\x07", b: "\b", t: "\t", n: "\n", v: "\v", f: "\f", r: "\r" };

/** `project` was opened in the command's folder. `since` is the commit that the run began on. Undefined if unknown. */
export async function overwrittenBy(
  project: Project,
  asked: Restore,
  since?: string,
): Promise<Overwritten | undefined> {
  const restore = await settleFirstWord(project, asked);
  if (!restore || (await entersSubmodules(project))) return undefined;
  const { source, paths, moves, keepsOthers, unsettled } = restore;
  if (paths.length === 0 && !moves && !unsettled) return { files: [], staged: [] };
  const commit = source === undefined ? undefined : await commitOf(project, source);
  if (source !== undefined && !commit) return undefined;
  const isForeign = source !== undefined && source !== "HEAD";
  if (unsettled && isForeign && moves) return undefined;

  const list = async (...args: string[]): Promise<string[]> =>
    (await inFolder(project, [...args, "-z", "--", ...(paths.length > 0 ? paths : [":/"])])).split("\0").slice(0, -1);
  const differing = (from: string): Promise<string[]> => list("diff-index", "--cached", "--name-only", from);
  const untracked = unsettled === "untracked" ? "all" : "no";
  const [status, flagged, arriving, committed, unlisted] = await Promise.all([
    list("status", "--porcelain", "--no-renames", `--untracked-files=${untracked}`),
    list("ls-files", "--full-name", "-v"),
    commit ? differing(commit) : [],
    unsettled && since ? differing(since) : [],
    unsettled && isForeign ? list("ls-files", "--full-name", "--others") : [],
  ]);
  const having = (state: RegExp): RawPath[] => status.flatMap((record) => (state.test(record) ? record.slice(3) : []));
  const unchanged = await unchangedUnderFilter(project, having(/^ M/).map(fromRaw));
  const edited = having(/^.[^ ]/).filter((path) => !unchanged.has(fromRaw(path)));
  // Status says nothing of a file that git was told to assume unchanged, or to skip.
  const hidden = flagged.flatMap((record) =>
    /^[a-zS]/.test(record) && statOf(project, record.slice(2)) ? record.slice(2) : [],
  );
  const staged = having(commit || unsettled ? /^(?!AA|DD)[AMDT][^U]/ : /^[AMT][MDT]/);

  const [index, brought] = await Promise.all([entriesOfIndex(project), entriesOfCommit(project, commit)]);
  const isReached = (path: RawPath): boolean => !commit || !keepsOthers || Boolean(unsettled) || brought.has(path);
  const isFile = (path: RawPath): boolean => !(index.get(path) ?? brought.get(path))?.startsWith("160000");
  const all = [...edited, ...hidden, ...staged, ...arriving, ...committed, ...unlisted]
    .filter(isReached)
    .filter(isFile);
  const files = [...new Set([...all, ...(await inTheWay(project, all))])];
  return { files, staged: staged.filter(isReached), head: moves && commit };
}

export async function cleanedBy(
  project: Project,
  { flags, paths, afterRestore }: Clean,
): Promise<RawPath[] | undefined> {
  if (afterRestore) {
    const changed = await git(project, ["status", "--porcelain", "--untracked-files=no", "--", "*.gitignore"]);
    if (changed) return undefined;
  }
  const said = await inFolder(project, ["clean", "--dry-run", ...flags, "--", ...paths]);
  const entries = Array.from(said.matchAll(/^Would remove (.*)$/gm), ([, name = ""]) =>
    posix.join(toRaw(project.prefix), unquote(name)),
  );
  const folders = entries.filter((path) => path.endsWith("/"));
  return [...entries.filter((path) => !path.endsWith("/")), ...(await untrackedIn(project, folders))];
}

export function statOf({ top }: Project, path: RawPath) {
  return orUndefined(() => lstatSync(toBytes(`${toRaw(top)}/${path}`)));
}

/** `git checkout NAME...` takes its first word for a commit if there is one of that name. */
async function settleFirstWord(project: Project, restore: Restore): Promise<Restore | undefined> {
  const { ambiguous, paths, unsettled } = restore;
  const [first = "", ...rest] = paths;
  if (!ambiguous) return restore;
  if (await commitOf(project, first)) {
    if (rest.length > 0) return { ...restore, source: first, paths: rest };
    const switched = { action: "restore", cwd: restore.cwd, paths: [] } as const;
    return ambiguous.isForced ? { ...switched, source: first, moves: "head", unsettled } : switched;
  }
  // It may yet be a tree, a remote's branch, or one that the line makes first.
  const isTracked = (await inFolder(project, ["ls-files", "--", first])) !== "";
  return isTracked || (!ambiguous.isForced && rest.length === 0) ? restore : undefined;
}

async function entersSubmodules(project: Project): Promise<boolean> {
  const [, recurses = "false"] = (await readSettings(project, /^submodule\.recurse$/)).at(-1) ?? [];
  return !/^(false|no|off|0)$/i.test(recurses) && (await submodulesOf(project)).length > 0;
}

/** To write a file, git removes a folder of its name, and a file with the name of one of its folders. */
async function inTheWay(project: Project, files: readonly RawPath[]): Promise<RawPath[]> {
  const above = new Set<RawPath>();
  for (const path of files) for (let up = parentOf(path); up !== ""; up = parentOf(up)) above.add(up.slice(0, -1));
  const folders = files.filter((path) => statOf(project, path)?.isDirectory());
  const blocking = [...above].filter((path) => statOf(project, path)?.isDirectory() === false);
  return [...blocking, ...(await untrackedIn(project, folders))];
}

/** Ignored files too. A nested repository is one entry. */
async function untrackedIn(project: Project, folders: readonly RawPath[]): Promise<RawPath[]> {
  if (folders.length === 0) return [];
  const args = ["ls-files", "-z", "--others", "--", ...folders.map((path) => `:(literal)${fromRaw(path)}`)];
  return (await git(project, args, { encoding: "latin1" })).split("\0").slice(0, -1);
}

/** Runs git where the command would, so that it reads pathspecs the same way. */
function inFolder(project: Project, args: readonly string[]): Promise<string> {
  const there = project.prefix ? { ...project, top: `${project.top}/${project.prefix}` } : project;
  return git(there, args, { encoding: "latin1", env: { GIT_WORK_TREE: project.top } });
}

function unquote(name: string): RawPath {
  if (!name.startsWith('"')) return name;
  return name
    .slice(1, -1)
    .replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
      code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : (ESCAPES[code] ?? code),
    );
}
