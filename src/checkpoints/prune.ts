// Frees the checkpoints of deleted runs, also where the disk has no room left. Loaded on use.
import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { isDiskFull } from "../git/files.js";
import { type Git, runGit } from "../git/plumbing.js";
import { readCache } from "./cache.js";
import { inventoryPath, readInventory, takeInventory, writeInventory } from "./inventory.js";
import { incompletePath, incompleteRuns, repairStore } from "./repair.js";
import { objectsIn } from "./salvage.js";
import { cachePath, packFolder, prepareStore, refFolder, runOfRef } from "./store.js";

/** Why some of the space was not freed. */
export type Unfreed = { reason: "full" } | { reason: "incomplete"; runs: string[] };

/** The caller holds the store's lock. */
export async function pruneStore(
  git: Git,
  isKept: (runId: string) => boolean,
  warn?: (text: string) => void,
): Promise<Unfreed | undefined> {
  await prepareStore(git);
  const listed = await readInventory(git);
  const refs = [...listed, ...(await takeInventory(git))].flatMap(([name, look]) => (look === "" ? name : []));
  const runs = [...refs.map(runOfRef), ...(await incompleteRuns(git))];
  if (runs.every(isKept)) return undefined;
  if (!runs.some(isKept)) {
    await rm(git.gitDir, { recursive: true });
    await prepareStore(git);
    return undefined;
  }

  const cached = (await readCache(git)).source?.runId;
  if (cached === undefined || !isKept(cached)) await rm(cachePath(git), { force: true });
  // After a kill, the refs that go now must not look lost.
  await rm(inventoryPath(git), { force: true });
  for (const name of refs.filter((name) => !isKept(runOfRef(name)))) {
    await rm(join(refFolder(git), name), { force: true });
    listed.delete(name);
  }
  // A repack keeps only what the refs lead to, so they must be sound first.
  const damage = await repairStore(git, listed, true);
  if (damage) warn?.(damage);
  const incomplete = (await incompleteRuns(git)).filter(isKept);
  if (incomplete.length === 0) await rm(incompletePath(git), { force: true });
  const unfreed: Unfreed | undefined =
    incomplete.length > 0 ? { reason: "incomplete", runs: incomplete } : await freeUnused(git);
  await writeInventory(git, new Map());
  return unfreed;
}

async function freeUnused(git: Git): Promise<Unfreed | undefined> {
  if (await repack(git)) return undefined;
  await removeUnusedPacks(git);
  return (await repack(git)) ? undefined : { reason: "full" };
}

/** False when there is no room for the new pack. */
async function repack(git: Git): Promise<boolean> {
  try {
    await runGit(git, { args: ["repack", "-a", "-d", "-n", "-q", "--window=0"] });
    return true;
  } catch (error) {
    await prepareStore(git);
    if (isDiskFull(error)) return false;
    throw error;
  }
}

/** This writes nothing. */
async function removeUnusedPacks(git: Git): Promise<void> {
  const listing = await runGit(git, { args: ["rev-list", "--objects", "--all"] });
  const used = new Set(listing.toString("latin1").match(/^[0-9a-f]{40}/gm));
  for (const name of (await readdir(packFolder(git))).filter((name) => name.endsWith(".idx"))) {
    const stem = join(packFolder(git), name.slice(0, -".idx".length));
    if ((await objectsIn(git, stem)).some((id) => used.has(id))) continue;
    for (const ending of [".idx", ".pack"]) await rm(stem + ending, { force: true });
  }
}
