import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { shellWords } from "../shell-quote.js";
import { askGit, GitError, git, type Project, tryGit, whileSettingsHold } from "./command.js";
import { findHook, HOOK_TIMEOUT_MS } from "./confined.js";
import type { BaseMerge, PreparedCommit } from "./contract.js";
import { type Entries, entriesOfCommit, entriesOfIndex, setEntries, withIndex } from "./entries.js";
import { commitOf, isAncestor } from "./facts.js";
import { readIfPlain } from "./files.js";
import type { CommitContext, OwnChanges } from "./own-changes.js";
import { toBytes } from "./paths.js";

const SIGNING_TIMEOUT_MS = 60_000;

/** Does what `git commit` does, short of moving the branch. A hook that refuses throws a GitError of kind "hook". */
export async function prepareCommit(
  committing: CommitContext,
  parent: string | undefined,
  changes: OwnChanges,
  message: string,
  merge?: Pick<BaseMerge, "commit" | "incoming">,
): Promise<PreparedCommit> {
  const start = merge?.incoming ?? parent;
  const { project, scratch, signal } = committing;
  const indexFile = join(scratch, "index");
  const messageFile = join(scratch, "COMMIT_EDITMSG");
  await git(project, ["read-tree", start ?? "--empty"], withIndex(indexFile));
  await setEntries(project, changes.commit, withIndex(indexFile));
  await writeFile(messageFile, `${message}\n`);
  await runHook(committing, ["pre-commit"], indexFile);
  await runHook(committing, ["prepare-commit-msg", messageFile, merge ? "merge" : "message"], indexFile);
  await runHook(committing, ["commit-msg", messageFile], indexFile);
  const text = await git(project, ["stripspace"], { input: toBytes(await readIfPlain(messageFile)) });
  if (!text) throw new GitError("A hook left the commit message empty.", "hook");
  const tree = await git(project, ["write-tree"], withIndex(indexFile));
  const parents = [parent, merge?.commit].flatMap((each) => (each ? ["-p", each] : []));
  const commit = await writeCommit(project, [tree, ...parents], text, signal);

  // A hook may have formatted files, or added some.
  const [before, after, staged] = await Promise.all([
    entriesOfCommit(project, start),
    entriesOfCommit(project, commit),
    entriesOfIndex(project),
  ]);
  const index: PreparedCommit["index"] = [];
  for (const path of new Set([...before.keys(), ...after.keys(), ...changes.index.keys()])) {
    const holdsStagedWork = changes.index.has(path)
      ? changes.index.get(path) !== changes.commit.get(path)
      : staged.get(path) !== before.get(path);
    if (holdsStagedWork && !changes.index.has(path)) continue;
    const entry = (holdsStagedWork ? changes.index : after).get(path);
    if (entry !== staged.get(path)) index.push([path, staged.get(path) ?? null, entry ?? null]);
  }
  return { commit, parent: parent ?? null, subject: text.split("\n", 1)[0] as string, index };
}

/** Signs when the user's settings ask for it. That happens outside the sandbox, which hides the keys. */
export async function writeCommit(
  project: Project,
  treeAndParents: readonly string[],
  message: string,
  signal?: AbortSignal,
): Promise<string> {
  const call = { input: `${message}\n`, signal };
  if (!(await signsCommits(project))) return git(project, ["commit-tree", ...treeAndParents], call);
  const signing = { ...call, timeoutMs: SIGNING_TIMEOUT_MS };
  return git(project, ["commit-tree", "-S", ...treeAndParents], signing).catch((error: unknown) => {
    if (!(error instanceof GitError) || error.kind === "refused") throw error;
    const advice = "Unlock the key in its agent, or turn commit.gpgSign off.";
    throw new GitError(`Git cannot sign a commit without asking. ${advice}\n${error.message}`);
  });
}

export async function signsCommits(project: Project): Promise<boolean> {
  const ask = () => askGit(project, ["config", "--type=bool", "--get", "commit.gpgSign"]);
  return (await whileSettingsHold(project, "signing", ask)) === "true";
}

/** Moves the branch and the index to the commit. Safe to repeat. False when HEAD has gone elsewhere since. */
export async function landCommit(project: Project, prepared: PreparedCommit): Promise<boolean> {
  const { commit, parent, subject } = prepared;
  const moved = await tryGit(project, ["update-ref", "-m", `commit: ${subject}`, "HEAD", commit, parent ?? ""]);
  if (moved.status !== 0 && !(await isAncestor(project, commit, "HEAD"))) {
    if (((await commitOf(project)) ?? null) !== parent || !(await commitOf(project, commit))) return false;
    throw new GitError(`The branch could not be moved: ${moved.stderr}`);
  }
  for (let attempt = 1; ; attempt++) {
    const staged = await entriesOfIndex(project);
    const due = prepared.index.filter(([path, before]) => (staged.get(path) ?? null) === before);
    const entries: Entries = new Map(due.map(([path, , after]) => [path, after ?? undefined]));
    try {
      await setEntries(project, entries);
      return true;
    } catch (error) {
      // An editor's `git status` holds the index for a moment.
      if (attempt === 5 || !String(error).includes("index.lock")) throw error;
      await sleep(100 * attempt);
    }
  }
}

/** Runs a hook as git would, but in the sandbox. Throws a GitError of kind "hook" when it fails. */
export async function runHook(
  { project, workspace, signal }: CommitContext,
  [name, ...args]: readonly [string, ...string[]],
  indexFile = join(project.gitDir, "index"),
): Promise<void> {
  const hook = await findHook(project, name);
  if (!hook) return;
  const variables = `GIT_EDITOR=: GIT_INDEX_FILE=${shellWords(indexFile)}`;
  const command = `cd ${shellWords(project.top)} && ${variables} ${shellWords(hook, ...args)}`;
  const { exitCode, timedOut, output } = await workspace.exec(command, { signal, timeoutMs: HOOK_TIMEOUT_MS });
  signal?.throwIfAborted();
  if (exitCode === 0) return;
  const how = timedOut ? "did not finish in time" : `failed with exit code ${exitCode}`;
  throw new GitError(`The ${name} hook ${how}:\n${output.trim()}`.replace(/:\n$/, "."), "hook");
}
