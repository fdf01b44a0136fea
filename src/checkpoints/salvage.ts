import { createReadStream } from "node:fs";
import { mkdir, readdir, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { isDiskFull } from "../git/files.js";
import { toBytes } from "../git/paths.js";
import { type Git, runGit } from "../git/plumbing.js";
import { objectHeader, readObjects } from "./objects.js";
import { packFolder } from "./store.js";

/** Git stops at each object that it cannot read, and has to be started again. */
const MOST_RESTARTS = 50;

/**
 * Replaces damaged packs, named without their ending, by one that holds what could be read of them. Every object is
 * named afresh from its content. `removeDamaged` is called only once that pack is written.
 */
export async function salvagePacks(git: Git, stems: string[], removeDamaged: () => Promise<void>): Promise<void> {
  const scratch = join(git.gitDir, "salvage");
  const env = { GIT_OBJECT_DIRECTORY: scratch };
  await mkdir(join(scratch, "pack"), { recursive: true });
  try {
    for (const stem of stems) {
      // The index leads past damage in the middle. A pack that was cut short can only be read from its start.
      if (await copyIndexed(git, await objectsIn(git, stem).catch(() => []), scratch)) continue;
      const args = ["-c", "core.fsync=none", "unpack-objects", "-r", "-q"];
      await runGit(git, { args, env, input: bytesOf(`${stem}.pack`) }).catch(throwIfFull);
    }
    const ids: string[] = [];
    for (const folder of (await readdir(scratch)).filter((name) => name.length === 2))
      for (const name of await readdir(join(scratch, folder))) if (name.length === 38) ids.push(`${folder}${name}\n`);
    const args = ["pack-objects", "-q", "--window=0", join(scratch, "pack/pack")];
    if (ids.length > 0) await runGit(git, { args, env, input: [toBytes(ids.join(""))] });
    await removeDamaged();
    for (const name of (await readdir(join(scratch, "pack"))).sort().reverse())
      await rename(join(scratch, "pack", name), join(packFolder(git), name));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** The ids that a pack's index lists. */
export async function objectsIn(git: Git, stem: string): Promise<string[]> {
  const listing = await runGit(git, { args: ["show-index"], input: bytesOf(`${stem}.idx`) });
  return listing.toString().match(/[0-9a-f]{40}/g) ?? [];
}

/** Writes what git can read of `ids` as loose objects. Returns whether that was all of them. */
async function copyIndexed(git: Git, ids: readonly string[], into: string): Promise<boolean> {
  let next = 0;
  let restarts = 0;
  for (; next < ids.length && restarts < MOST_RESTARTS; restarts++, next++) {
    await readObjects(git, ids.slice(next), async (content, _, type) => {
      const id = ids[next] as string;
      await mkdir(join(into, id.slice(0, 2)), { recursive: true });
      const loose = deflateSync(Buffer.concat([objectHeader(type, content), content]), { level: 1 });
      await writeFile(join(into, id.slice(0, 2), id.slice(2)), loose);
      next++;
    }).catch(throwIfFull);
    if (next === ids.length) return restarts === 0;
  }
  return false;
}

async function* bytesOf(path: string): AsyncGenerator<Buffer> {
  yield* createReadStream(path);
}

function throwIfFull(error: unknown): void {
  if (isDiskFull(error)) throw error;
}
