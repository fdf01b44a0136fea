// Finds what is damaged in the store, moves it aside, and keeps what can still be read. Loaded on use.
import { createHash } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import { mkdtemp, readdir, readFile, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { ignoreMissing, isDiskFull, readIfPlain, replaceFile } from "../git/files.js";
import { toBytes } from "../git/paths.js";
import { type Git, runGit } from "../git/plumbing.js";
import { formatList } from "../units.js";
import { errorCode } from "../workspace/disk.js";
import { differences, type Inventory, takeInventory } from "./inventory.js";
import { checksum, hashBytes } from "./record.js";
import { salvagePacks } from "./salvage.js";
import { cachePath, DAMAGED_PREFIX, isObjectId, packFolder, prepareStore, refFolder, runOfRef } from "./store.js";

/**
 * Reads the packs that differ from `listed`, or all of them, and follows every ref to its last file. Returns what to
 * tell the user, if there was damage. The caller holds the store's lock.
 */
export async function repairStore(git: Git, listed: Inventory, readsAll: boolean): Promise<string | undefined> {
  await prepareStore(git);
  const present = await takeInventory(git);
  const changed = differences(listed, present);
  const packs = (readsAll ? [...present.keys()] : changed).flatMap((name) => /^pack-\w+/.exec(name) ?? []);
  let aside: string | undefined;
  const setAside = async (path: string): Promise<void> => {
    await rm(cachePath(git), { force: true });
    aside ??= await mkdtemp(join(dirname(git.gitDir), DAMAGED_PREFIX));
    await rename(path, join(aside, basename(path))).catch(ignoreMissing);
  };

  const damaged: string[] = [];
  const unindexed: string[] = [];
  for (const stem of new Set(packs.map((name) => join(packFolder(git), name)))) {
    if (!existsSync(`${stem}.pack`)) {
      await rm(`${stem}.idx`, { force: true });
      continue;
    }
    const sum = await soundSum(`${stem}.pack`).catch(() => undefined);
    if (!sum) damaged.push(stem);
    else if (!(await isIndexOf(`${stem}.idx`, sum))) unindexed.push(stem);
  }
  for (const stem of unindexed) {
    // A kill can leave a pack with no index, which is no damage.
    if (existsSync(`${stem}.idx`)) await setAside(`${stem}.idx`);
    if (!(await succeeds(runGit(git, { args: ["index-pack", `${stem}.pack`] })))) damaged.push(stem);
  }
  if (damaged.length > 0) {
    await salvagePacks(git, damaged, async () => {
      for (const stem of damaged) for (const ending of [".idx", ".pack"]) await setAside(stem + ending);
    });
  }

  const broken = await findBrokenRefs(git);
  const gone = changed.filter((name) => listed.get(name) === "" && /^[0-9a-f]+$/.test(name));
  const runs = [...new Set([...broken, ...gone].map(runOfRef))];
  if (runs.length > 0) {
    await rm(cachePath(git), { force: true });
    await replaceFile(incompletePath(git), JSON.stringify([...new Set([...(await incompleteRuns(git)), ...runs])]));
  }
  for (const name of broken) await setAside(join(refFolder(git), name));
  if (!aside && runs.length === 0) return undefined;
  return [
    `The checkpoints in ${git.gitDir} were damaged.`,
    runs.length === 0
      ? "Nothing was lost."
      : `What could be read is still used, but undo, diff and resume may lack a part of these runs: ${formatList(runs)}.`,
    "Your files were not touched, and new runs work.",
    ...(aside ? [`The damaged parts are in ${aside}; delete that folder when you like.`] : []),
  ].join(" ");
}

export function incompletePath(git: Git): string {
  return join(git.gitDir, "incomplete");
}

/** The runs that lost a ref to damage. No ref leads to what is left of their checkpoints. */
export async function incompleteRuns(git: Git): Promise<string[]> {
  const text = await readIfPlain(incompletePath(git));
  return Array.from(text.matchAll(/"([\w-]+)"/g), ([, runId = ""]) => runId);
}

/** The checksum that ends a pack, if the rest of it agrees. */
async function soundSum(pack: string): Promise<Buffer | undefined> {
  const { size } = await stat(pack);
  if (size <= hashBytes) return undefined;
  const hash = createHash("sha1");
  for await (const chunk of createReadStream(pack, { end: size - hashBytes - 1 })) hash.update(chunk);
  const sum = Buffer.concat(await createReadStream(pack, { start: size - hashBytes }).toArray());
  return hash.digest().equals(sum) ? sum : undefined;
}

/** An index ends with its pack's checksum, and then its own. */
async function isIndexOf(index: string, packSum: Buffer): Promise<boolean> {
  const data = await readFile(index).catch(() => Buffer.alloc(0));
  return data.subarray(-2 * hashBytes).equals(Buffer.concat([packSum, checksum(data.subarray(0, -hashBytes))]));
}

async function findBrokenRefs(git: Git): Promise<string[]> {
  const refs: { name: string; tip: string }[] = [];
  for (const name of await readdir(refFolder(git)))
    refs.push({ name, tip: (await readIfPlain(join(refFolder(git), name))).trim() });
  const search = async (some: typeof refs): Promise<string[]> => {
    if (some.length === 0) return [];
    const input = [toBytes(some.map(({ tip }) => `${tip}^{commit}\n`).join(""))];
    const args = ["rev-list", "--objects", "--quiet", "--stdin"];
    if (some.every(({ tip }) => isObjectId(tip)) && (await succeeds(runGit(git, { args, input })))) return [];
    if (some.length === 1) return some.map(({ name }) => name);
    const half = some.length >> 1;
    return [...(await search(some.slice(0, half))), ...(await search(some.slice(half)))];
  };
  return search(refs);
}

/** False when git refuses the data. Trouble of another kind must not pass for damage. */
function succeeds(call: Promise<unknown>): Promise<boolean> {
  return call.then(
    () => true,
    (error: Error) => {
      if (errorCode(error) !== "EGIT" || isDiskFull(error) || /it ended with SIG(?:KILL|TERM)/.test(error.message))
        throw error;
      return false;
    },
  );
}
