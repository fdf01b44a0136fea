import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Checkpoints } from "../checkpoints/contract.js";
import { shellWords } from "../shell-quote.js";
import { GitError, git, type Project } from "./command.js";
import { type Confined, HOOK_TIMEOUT_MS } from "./confined.js";
import { applyChange, type Entries, type Entry, entriesOfCommit, entriesOfIndex, withIndex } from "./entries.js";
import { fromRaw, type RawPath, toBytes, toRaw } from "./paths.js";

export type Span = { from: string; to: string };

export interface OwnPart {
  /** Relative to the workspace. */
  paths: readonly string[];
  /** Pairs of checkpoints, in order, between which only the run changed them. The last ends at the files as they are. */
  spans: readonly Span[];
}

export interface RunChanges {
  checkpoints: Checkpoints;
  parts: readonly OwnPart[];
  /** Files that the user edited during the run, and that the run is not known to have written. */
  doubtful: readonly string[];
  /** The files that are committed as they are, whoever changed them: a tick means nothing without its list. */
  whole: readonly string[];
  /** Earlier values of HEAD. A file that equals its version in one of these held no work of the user's. */
  formerHeads: readonly string[];
  /** From the top: what the user had staged before the run. */
  stagedBefore: readonly string[] | undefined;
}

export interface CommitContext {
  project: Project;
  workspace: Confined;
  /** An empty folder that the sandbox can write. */
  scratch: string;
  signal?: AbortSignal;
}

export interface OwnChanges {
  /** What differs from HEAD once the run's changes, and no others, are applied to it. */
  commit: Entries;
  /** The same paths in the user's index, with what the user staged still on top. */
  index: Entries;
  /** Relative to the workspace: files where the run's change overlaps uncommitted work. */
  entangled: string[];
  /** The doubtful files that hold uncommitted work. */
  doubtful: string[];
}

/** Tells the run's changes from the user's staged and unstaged ones, line by line. Writes only objects. */
export async function separateChanges(
  committing: CommitContext,
  head: string | undefined,
  run: RunChanges,
): Promise<OwnChanges> {
  const { project } = committing;
  const inHead = await entriesOfCommit(project, head);
  const inIndex = await entriesOfIndex(project);
  const committed = [inHead];
  for (const former of new Set(run.formerHeads)) {
    if (former !== head) committed.push(await entriesOfCommit(project, former).catch(() => inHead));
  }

  const own: OwnChanges = { commit: new Map(), index: new Map(), entangled: [], doubtful: [] };
  for (const [name, steps] of await storeSteps(committing, { id: head, entries: inHead }, run)) {
    const path = toRaw(project.prefix + name);
    const [old, present] = [inHead.get(path), steps.at(-1)?.to];
    // The model may have staged or committed a part of its work by itself.
    const isAllOwn =
      run.whole.includes(name) ||
      steps.every(({ from }, at) =>
        at === 0 ? committed.some((entries) => entries.get(path) === from) : steps[at - 1]?.to === from,
      );
    let entry: Entry | false = isAllOwn || present === old ? present : old;
    for (const step of isAllOwn || present === old ? [] : steps) {
      if (entry !== false) entry = await applyChange(project, { onto: entry, ...step });
    }
    if (entry === old) continue;
    if (!isAllOwn && run.doubtful.includes(name)) {
      own.doubtful.push(name);
      continue;
    }
    const staged =
      entry === false || (isAllOwn && run.stagedBefore?.includes(fromRaw(path)) === false)
        ? entry
        : await applyChange(project, { onto: inIndex.get(path), from: old, to: entry });
    if (entry === false || staged === false) own.entangled.push(name);
    else {
      own.commit.set(path, entry);
      own.index.set(path, staged);
    }
  }
  return own;
}

interface Head {
  id: string | undefined;
  entries: ReadonlyMap<RawPath, Entry>;
}

/** For each file, its entries at the two ends of each of its spans. */
async function storeSteps(
  committing: CommitContext,
  head: Head,
  { checkpoints, parts, whole }: RunChanges,
): Promise<Map<string, { from: Entry; to: Entry }[]>> {
  const steps = new Map<string, { from: Entry; to: Entry }[]>();
  for (const part of parts.filter(({ paths }) => paths.length > 0)) {
    const versions = new Map<string, Entries>();
    for (const checkpoint of new Set(part.spans.flatMap(({ from, to }) => [from, to]))) {
      const isLast = checkpoint === part.spans.at(-1)?.to;
      const paths = isLast ? part.paths : part.paths.filter((path) => !whole.includes(path));
      versions.set(checkpoint, await storeVersion(committing, head, { checkpoints, ...part, paths }, checkpoint));
    }
    for (const name of part.paths) {
      const entryAt = (checkpoint: string): Entry =>
        versions.get(checkpoint)?.get(toRaw(committing.project.prefix + name));
      steps.set(
        name,
        part.spans.map(({ from, to }) => ({ from: entryAt(from), to: entryAt(to) })),
      );
    }
  }
  return steps;
}

/** The files of a checkpoint as `git add` would store them. That may run the user's filters, so it is sandboxed. */
async function storeVersion(
  { project, workspace, scratch, signal }: CommitContext,
  head: Head,
  { checkpoints, paths, spans }: OwnPart & Pick<RunChanges, "checkpoints">,
  checkpoint: string,
): Promise<Entries> {
  const isCurrent = checkpoint === spans.at(-1)?.to;
  const entries: Entries = new Map();
  const present: string[] = [];
  for (const [name, { mode, id }] of paths.length > 0 ? await checkpoints.entries(checkpoint, paths) : []) {
    const [path, entry] = [toRaw(project.prefix + name), `${mode.toString(8)} ${id}`];
    // A file that was as HEAD has it, byte for byte, needs no filter.
    if (!isCurrent && head.entries.get(path) === entry) entries.set(path, entry);
    else present.push(name);
  }
  if (present.length === 0) return entries;
  const base = join(scratch, checkpoint);
  const top = isCurrent ? project.top : base;
  if (!isCurrent) {
    await mkdir(join(top, project.prefix), { recursive: true });
    await checkpoints.restore(checkpoint, present, join(top, project.prefix));
  }
  const rawPaths: RawPath[] = present.map((path) => toRaw(project.prefix + path));
  await writeFile(`${base}.paths`, toBytes(`${rawPaths.join("\0")}\0`));
  const index = withIndex(`${base}.index`);
  await git(project, ["read-tree", head.id ?? "--empty"], index);
  const add = shellWords(
    ...["env", `GIT_DIR=${project.gitDir}`, `GIT_WORK_TREE=${top}`, `GIT_INDEX_FILE=${base}.index`, project.program],
    ...[...(index.config ?? []), "core.fsmonitor=", "core.safecrlf=false"].flatMap((setting) => ["-c", setting]),
    ...["update-index", "--add", "--replace", "-z", "--stdin"],
  );
  const command = `cd ${shellWords(top)} && ${add} < ${shellWords(`${base}.paths`)}`;
  const { exitCode, output } = await workspace.exec(command, { signal, timeoutMs: HOOK_TIMEOUT_MS });
  signal?.throwIfAborted();
  if (exitCode !== 0) throw new GitError(`git could not store the changed files: ${output.trim()}`);
  const stored = await entriesOfIndex(project, index);
  for (const path of rawPaths) entries.set(path, stored.get(path));
  return entries;
}
