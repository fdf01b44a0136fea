// Which files of a repository hold, or may hold, uncommitted work of the user's.
import { relative } from "node:path";
import type { TreeEntry } from "../../checkpoints/contract.js";
import { git, type Project, readSettings } from "../../git/command.js";
import { type Entries, type Entry, entriesOfCommit } from "../../git/entries.js";
import { statOf } from "../../git/overwritten.js";
import { findCover, fromRaw, isWorkingPath, type RawPath, toRaw } from "../../git/paths.js";
import { withOutsideEdits } from "../../journal/file-history.js";
import { filesOf } from "../position.js";
import { belongingsOf } from "./belongings.js";
import type { FileKeeper } from "./record.js";

/** A refusal needs only some of them, and each may cost a process. */
const MOST_FOUND = 20;

export interface Viewpoint extends FileKeeper {
  root: string;
  project: Project;
}

export function nameOf({ root, project }: Viewpoint, path: RawPath): string {
  return relative(root, `${project.top}/${fromRaw(path)}`);
}

/**
 * A file holds nothing of the user's when, without the run's changes, it would be as one of these `commits` has it.
 * With none, only what the run added is its own. `inStash` is for versions that are no longer on the disk.
 */
export async function usersAmong(
  view: Viewpoint,
  paths: readonly RawPath[],
  commits: readonly string[],
  inStash = false,
): Promise<RawPath[]> {
  if (paths.length === 0) return [];
  const { checkpoints, project, recorder } = view;
  const history = filesOf(recorder.state);
  const start = withOutsideEdits(history, history.start);
  const changes = await checkpoints.changes(start, history.last.commit);
  const withStatus = (wanted: string): string[] =>
    changes.flatMap(({ path, status }) => (status === wanted ? path : []));
  const [added, deleted] = [new Set(withStatus("added")), withStatus("deleted")];
  const names = paths.map((path) => nameOf(view, path)).filter(isWorkingPath);
  const [users, present] = [
    await checkpoints.entries(start, [...names, ...deleted]),
    await checkpoints.entries(history.last.commit, names),
  ];
  const committed: ReadonlyMap<RawPath, Entry>[] = [];
  for (const commit of new Set(commits)) committed.push(await entriesOfCommit(project, commit));

  const skipped = [...(await checkpoints.skipped(history.start)), ...(await checkpoints.skipped(history.last.commit))];
  const mixed = new Set([...history.shared, ...history.unnamed]);
  const doubtful = new Set([
    ...skipped.map(({ path }) => path),
    ...belongingsOf(recorder).besideJob,
    ...history.editedByUser.filter((name) => inStash || mixed.has(name)),
  ]);
  const isCommitted = async (path: RawPath, name: string): Promise<boolean> => {
    const versions = committed.map((entries) => entries.get(path));
    const entry = users.get(name);
    if (entry) return isStoredAs(view, { commit: start, name, path, entry }, versions);
    // A file that is there, and that no checkpoint saw come, is an ignored one.
    const isUnseen = !inStash && !added.has(name) && statOf(project, path)?.isDirectory() === false;
    return !isUnseen && (versions.length === 0 || versions.includes(undefined));
  };
  // The run may have given a file of the user's another name.
  const renamed = new Set<string | undefined>();
  const arrived = new Set(names.flatMap((name) => (added.has(name) ? (present.get(name)?.id ?? []) : [])));
  for (const name of deleted) {
    const { id = "" } = users.get(name) ?? {};
    const path = toRaw(relative(project.top, `${view.root}/${name}`));
    if (arrived.has(id) && !(await isCommitted(path, name))) renamed.add(id);
  }

  const found: RawPath[] = [];
  for (const path of paths) {
    const name = nameOf(view, path);
    const isOpen = path.endsWith("/") || !isWorkingPath(name) || findCover(doubtful, name) !== undefined;
    if (isOpen || renamed.has(present.get(name)?.id) || !(await isCommitted(path, name))) found.push(path);
    if (found.length === MOST_FOUND) break;
  }
  return found;
}

/** Those of these staged versions that the run is not known to have written. */
export async function stagedByUser(view: Viewpoint, staged: Entries): Promise<RawPath[]> {
  const { checkpoints, recorder } = view;
  const { last, recent, touched } = filesOf(recorder.state);
  const found: RawPath[] = [];
  for (const [path, version] of staged) {
    const name = nameOf(view, path);
    let isOwn = false;
    for (const commit of touched.includes(name) ? new Set([last.commit, ...recent.toReversed()]) : []) {
      const entry = (await checkpoints.entries(commit, [name])).get(name);
      isOwn = entry ? await isStoredAs(view, { commit, name, path, entry }, [version]) : version === undefined;
      if (isOwn) break;
    }
    if (!isOwn) found.push(path);
    if (found.length === MOST_FOUND) break;
  }
  return found;
}

/** Whether git would store a checkpoint's file as one of these. It may change the line ends, and ignore the mode. */
async function isStoredAs(
  { checkpoints, project }: Viewpoint,
  { commit, name, path, entry }: { commit: string; name: string; path: RawPath; entry: TreeEntry },
  versions: readonly Entry[],
): Promise<boolean> {
  const mode = entry.mode.toString(8);
  if (versions.includes(`${mode} ${entry.id}`)) return true;
  const ignoresMode = (await readSettings(project, /^core\.filemode$/)).at(-1)?.[1] === "false";
  const ids = versions.flatMap((version) =>
    version && (ignoresMode || version.startsWith(mode)) ? version.slice(7) : [],
  );
  if (ids.length === 0) return false;
  const input = await checkpoints.read(commit, name);
  return ids.includes(await git(project, ["hash-object", `--path=${fromRaw(path)}`, "--stdin"], { input }));
}
