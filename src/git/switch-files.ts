// Takes the working files from one tree to another, and never overwrites what is in neither.
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { shellWords } from "../shell-quote.js";
import { statsOf } from "../workspace/disk.js";
import { GitError, git } from "./command.js";
import { HOOK_TIMEOUT_MS } from "./confined.js";
import { changedEntries, entriesOfCommit, entriesOfIndex, withIndex } from "./entries.js";
import { LIST_FILTERED } from "./filtered.js";
import type { CommitContext } from "./own-changes.js";
import { fromRaw, type RawPath, toBytes, toRaw } from "./paths.js";

export interface Switch {
  /** From the top: the files that differ between the trees, and those of them that hold uncommitted work. */
  paths: string[];
  inTheWay: string[];
  /** Writes the files as git stores them. One that was written before a kill is passed over. */
  write(): Promise<void>;
  /** Runs the user's filters on them, such as Git LFS, in the sandbox. */
  filter(): Promise<void>;
}

const ADD = ["update-index", "--add", "--replace", "--info-only", "-z", "--stdin"];

export async function planSwitch(committing: CommitContext, from: string, to: string): Promise<Switch> {
  const { project, scratch } = committing;
  const indexFile = join(scratch, `${to}.index`);
  const own = withIndex(indexFile);
  const index = { ...own, config: [...(own.config ?? []), "core.sparseCheckout=false", "core.safecrlf=false"] };
  const changes = await changedEntries(project, from, to);
  const tracked = await entriesOfCommit(project, from);
  const fileOf = (path: RawPath): Buffer => toBytes(`${toRaw(project.top)}/${path}`);
  const isFolder = (path: RawPath): boolean | undefined => statsOf(fileOf(path))?.isDirectory();
  const fileAbove = (path: RawPath): RawPath | undefined =>
    [...path.matchAll(/\//g)].map((slash) => path.slice(0, slash.index)).find((above) => isFolder(above) === false);
  const filteredOf = async (paths: readonly RawPath[]): Promise<RawPath[]> => {
    const filtered = new Set((await git(project, LIST_FILTERED, { ...index, encoding: "latin1" })).split("\0"));
    return paths.filter((path) => filtered.has(path));
  };
  const withFilters = async (args: readonly string[], paths: readonly RawPath[]): Promise<void> => {
    if (paths.length === 0) return;
    await writeFile(`${indexFile}.paths`, listOf(paths));
    const settings = [...index.config, "core.fsmonitor="].flatMap((setting) => ["-c", setting]);
    const program = shellWords("env", `GIT_INDEX_FILE=${indexFile}`, project.program, ...settings, ...args);
    const command = `cd ${shellWords(project.top)} && ${program} < ${shellWords(`${indexFile}.paths`)}`;
    const { signal, workspace } = committing;
    const { exitCode, output } = await workspace.exec(command, { signal, timeoutMs: HOOK_TIMEOUT_MS });
    signal?.throwIfAborted();
    if (exitCode !== 0) throw new GitError(`A git filter failed. Mend it, then resume.\n${output.trim()}`);
  };

  const paths = [...changes.keys()];
  const present = paths.filter((path) => !fileAbove(path) && isFolder(path) === false);
  await git(project, ["read-tree", from], index);
  const filtered = await filteredOf(present);
  const plain = present.filter((path) => !filtered.includes(path));
  await git(project, ADD, { ...index, input: listOf(plain) });
  await withFilters(ADD, filtered);
  const [now, isPresent] = [await entriesOfIndex(project, index), new Set(present)];

  const inTheWay = [...changes].flatMap(([path, change]) => {
    if (isPresent.has(path)) return [change.from, change.to].includes(now.get(path)) ? [] : path;
    if (!change.to) return [];
    const above = fileAbove(path);
    if (above) return tracked.has(above) ? [] : above;
    const isOwnFolder = isFolder(path) && !change.to.startsWith("160000");
    return isOwnFolder && !paths.some((other) => other.startsWith(`${path}/`)) ? path : [];
  });
  return {
    paths: paths.map(fromRaw),
    inTheWay: [...new Set(inTheWay)].map(fromRaw),
    async write() {
      // With filters off, git would take these for edited.
      for (const path of filtered) if (now.get(path) !== changes.get(path)?.to) await rm(fileOf(path));
      await git(project, ["read-tree", "-m", "-u", from, to], index);
    },
    async filter() {
      const written = paths.filter((path) => !filtered.includes(path) || now.get(path) !== changes.get(path)?.to);
      const due = await filteredOf(written);
      for (const path of due) if (!fileAbove(path)) await rm(fileOf(path), { force: true });
      await withFilters(["checkout-index", "-z", "--stdin"], due);
    },
  };
}

function listOf(paths: readonly RawPath[]): Buffer {
  return toBytes(paths.map((path) => `${path}\0`).join(""));
}
