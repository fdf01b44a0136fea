import { resolve } from "node:path";
import { fromRaw, isWorkingPath, type RawPath, toRaw } from "../git/paths.js";
import { findGit, type Git } from "../git/plumbing.js";
import { repositoryAround } from "../git/repository.js";
import { createAccess } from "./access.js";
import { forgetAnswers } from "./answers.js";
import { combineCheckpoints, mergeCheckpoints, replaceFiles } from "./combine.js";
import type { CheckpointOptions, Checkpoints } from "./contract.js";
import { findFiles, findVanished, listChanges, listFiles, makePatch, readFileAt, readNotes } from "./history.js";
import type { Unfreed } from "./prune.js";
import { restoreFiles } from "./restore.js";
import { saveCheckpoint } from "./save.js";
import { createScanner, type Scan, scanWorkspace } from "./scan.js";
import { skipIfUntouched } from "./stamps.js";
import { prepareStore, withStore } from "./store.js";

export { limits as checkpointLimits } from "./limits.js";

export interface StoreOptions extends CheckpointOptions {
  /** Hears of damage that was found and set aside. */
  warn?(text: string): void;
}

export interface Store extends Checkpoints {
  /** The covered folders that have a state folder of their own, as the last save or a new scan finds them. */
  workspacesBelow(): Promise<string[]>;
  /** Forgets the checkpoints of every other run. Says why, if their space could not all be freed. */
  keepOnly(isKept: (runId: string) => boolean): Promise<Unfreed | undefined>;
}

/** Starts no process and writes nothing until a method is called. */
export async function openCheckpoints(options: StoreOptions): Promise<Store> {
  const { root, runId } = options;
  const git: Git = { ...(await findGit(root, options.env.PATH)), gitDir: resolve(root, options.storeDir, "store.git") };
  const scanner = createScanner(git, options);
  const { read, write } = createAccess(git, options);
  const keepOnly: Store["keepOnly"] = (isKept) =>
    withStore(git, root, async () => (await import("./prune.js")).pruneStore(git, isKept, options.warn)).finally(() =>
      forgetAnswers(git),
    );
  let seen: ReturnType<Store["lastSeen"]> & { scan?: Scan } = { files: [], ignored: [] };

  return {
    ...skipIfUntouched(scanner, (label) => write(() => saveCheckpoint(scanner, label))),
    changes: (from, to) => read([from, to], async () => (from === to ? [] : listChanges(git, from, to))),
    vanished: (commit) => read([commit], () => findVanished(scanner, commit)),
    skipped: (commit) =>
      read([commit], async () =>
        (await readNotes(git, commit)).skipped.map(([path, reason]) => ({ path: fromRaw(path), reason })),
      ),
    diff: (from, to) => read([from, to], async () => makePatch(git, from, to, await prefixOf(scanner.root))),
    lastSeen() {
      const scan = scanner.lastScan;
      if (scan && scan !== seen.scan)
        seen = { scan, files: scan.files.map(fromRaw), ignored: scan.ignored.map(fromRaw) };
      return seen;
    },
    list: (commit) => read([commit], async () => (await listFiles(git, commit)).map(fromRaw)),
    entries: (commit, paths) => read([commit], () => findFiles(git, commit, paths.map(checkPath))),
    read: (commit, path) =>
      read([commit], async () => (isWorkingPath(path) ? readFileAt(git, commit, toRaw(path)) : undefined)),
    restore: (commit, paths, into = root) =>
      read([commit], async () => {
        if (paths.length > 0) await restoreFiles(git, commit, [...new Set(paths)].map(checkPath), resolve(root, into));
      }),
    combine: (base, source, paths) =>
      write(() => combineCheckpoints(git, runId, { base, source, paths: paths.map(checkPath) }), [base, source]),
    merge: (merge, paths) =>
      write(() => mergeCheckpoints(git, runId, merge, paths.map(checkPath)), Object.values(merge)),
    withFiles: (base, files) =>
      write(
        () => replaceFiles(git, runId, base, new Map([...files].map(([path, bytes]) => [checkPath(path), bytes]))),
        [base],
      ),
    drop: async () => void (await keepOnly((other) => other !== runId)),
    keepOnly,
    async workspacesBelow() {
      // A scan reads no checkpoint, so finding damage is left to whoever can tell the user.
      if (!scanner.workspaces) await withStore(git, root, () => prepareStore(git).then(() => scanWorkspace(scanner)));
      return [...(scanner.workspaces ?? [])].map((folder) => fromRaw(folder.slice(0, -1)));
    },
  };
}

async function prefixOf(root: RawPath): Promise<string> {
  const repository = await repositoryAround(root);
  return repository ? fromRaw(root.slice(repository.top.length)) : "";
}

function checkPath(path: string): RawPath {
  if (isWorkingPath(path)) return toRaw(path);
  throw new Error(
    `Cannot restore ${JSON.stringify(path)}: a path must be relative, inside the workspace and outside .git.`,
  );
}
