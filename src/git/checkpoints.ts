import { rm } from "node:fs/promises";
import { resolve } from "node:path";
import { readCache } from "./cache.js";
import { combineCheckpoints, mergeCheckpoints, replaceFiles } from "./combine.js";
import { findGit, type Git } from "./command.js";
import type { CheckpointOptions, Checkpoints } from "./contract.js";
import { findIds, findVanished, listChanges, listFiles, makePatch, readFileAt } from "./history.js";
import { missingCheckpoint } from "./objects.js";
import { fromRaw, isWorkingPath, type RawPath, toRaw } from "./paths.js";
import { repositoryAround } from "./repository.js";
import { restoreFiles } from "./restore.js";
import { saveCheckpoint } from "./save.js";
import { createScanner } from "./scan.js";
import { skipIfUntouched } from "./stamps.js";
import { cachePath, dropRun, isObjectId, isSealed, prepareStore, readTip, withStore } from "./store.js";

export { limits as checkpointLimits } from "./limits.js";

/** Starts no process and writes nothing until a method is called. */
export async function openCheckpoints(options: CheckpointOptions): Promise<Checkpoints> {
  const { root, runId } = options;
  const git: Git = { ...(await findGit(root, options.env.PATH)), gitDir: resolve(root, options.storeDir, "store.git") };
  const scanner = createScanner(git, options);
  let isPrepared = false;

  const write = <Result>(work: () => Promise<Result>): Promise<Result> =>
    withStore(git, root, async () => {
      if (!isPrepared || !(await isSealed(git))) await prepareStore(git);
      // After a failure the next call clears up what git left behind.
      isPrepared = false;
      const result = await work();
      isPrepared = true;
      return result;
    });

  const read = async <Result>(commits: string[], work: () => Promise<Result>): Promise<Result> => {
    for (const commit of commits) if (!isObjectId(commit)) throw missingCheckpoint(git, JSON.stringify(commit));
    if (!isPrepared || !(await isSealed(git))) await write(async () => undefined);
    return work();
  };

  return {
    ...skipIfUntouched(scanner, (label) => write(() => saveCheckpoint(scanner, label))),
    changes: (from, to) => read([from, to], async () => (from === to ? [] : listChanges(git, from, to))),
    vanished: (commit) => read([commit], () => findVanished(scanner, commit)),
    diff: (from, to) => read([from, to], async () => makePatch(git, from, to, await prefixOf(scanner.root))),
    list: (commit) => read([commit], async () => (await listFiles(git, commit)).map(fromRaw)),
    ids: (commit, paths) => read([commit], () => findIds(git, commit, paths.map(checkPath))),
    read: (commit, path) =>
      read([commit], async () => (isWorkingPath(path) ? readFileAt(git, commit, toRaw(path)) : undefined)),
    restore: (commit, paths, into = root) =>
      read([commit], async () => {
        if (paths.length > 0) await restoreFiles(git, commit, [...new Set(paths)].map(checkPath), resolve(root, into));
      }),
    combine: (base, source, paths) =>
      read([base, source], () =>
        write(() => combineCheckpoints(git, runId, { base, source, paths: paths.map(checkPath) })),
      ),
    merge: (merge, paths) =>
      read(Object.values(merge), () => write(() => mergeCheckpoints(git, runId, merge, paths.map(checkPath)))),
    withFiles: (base, files) =>
      read([base], () =>
        write(() =>
          replaceFiles(git, runId, base, new Map([...files].map(([path, bytes]) => [checkPath(path), bytes]))),
        ),
      ),
    drop: () =>
      write(async () => {
        if (!(await readTip(git, runId))) return;
        if ((await readCache(git)).source?.runId === runId) await rm(cachePath(git));
        await dropRun(git, runId);
      }),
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
