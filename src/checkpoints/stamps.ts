// A checkpoint is saved around every call that can change files. Most change none, which a look at each file's size
// and times shows in less time than git takes to start.
import { lstatSync, readdirSync } from "node:fs";
import { type RawPath, toBytes } from "../git/paths.js";
import type { Checkpoint, Checkpoints } from "./contract.js";
import type { Scanner } from "./scan.js";

/** Beyond this, git is quicker. */
export const MOST_STAMPS = 3000;
/** On a disk that keeps whole seconds, a file this fresh could change again unseen. */
const COARSE_MS = 2000;

type Stamps = (string | number)[];

export function skipIfUntouched(
  scanner: Scanner,
  save: Checkpoints["save"],
): Pick<Checkpoints, "save" | "saveIfChanged"> {
  let latest: { saved: Checkpoint; stamps: Stamps | undefined } | undefined;
  const saveAt = async (label: string, stamps: Stamps | undefined): Promise<Checkpoint> => {
    latest = undefined;
    const saved = await save(label);
    latest = { saved, stamps };
    return saved;
  };
  return {
    save: (label) => saveAt(label, stampsOf(scanner)),
    async saveIfChanged(label) {
      const stamps = stampsOf(scanner);
      return stamps && latest?.stamps && areEqual(stamps, latest.stamps) ? latest.saved : saveAt(label, stamps);
    },
  };
}

/** Differs whenever a checkpoint might. Undefined where that cannot be promised. */
function stampsOf({ latest, options, repository, root }: Scanner): Stamps | undefined {
  // A glob can reach into any ignored folder.
  if (!latest || options.include.length > 0) return undefined;
  const stamps: Stamps = [];
  let count = 0;
  let isTooFresh = false;
  const stamp = (path: RawPath): void => {
    const stats = lstatSync(named(path), { throwIfNoEntry: false });
    if (!stats) return;
    isTooFresh ||= stats.ctimeMs % 10 === 0 && Date.now() - stats.ctimeMs < COARSE_MS;
    stamps.push(path, stats.ino, stats.mode, stats.size, stats.mtimeMs, stats.ctimeMs);
  };
  const folders = [""];
  try {
    for (const folder of folders) {
      for (const entry of readdirSync(named(root + folder), { encoding: "latin1", withFileTypes: true })) {
        const path = folder + entry.name + (entry.isDirectory() ? "/" : "");
        if (entry.name === ".git" || latest.ignored.has(path)) continue;
        if (++count > MOST_STAMPS) return undefined;
        if (entry.isDirectory()) folders.push(path);
        else stamp(root + path);
      }
    }
    for (const path of latest.covered) stamp(root + path);
    if (repository)
      for (const path of [`${repository.gitDir}/index`, `${repository.commonDir}/info/exclude`]) stamp(path);
  } catch {
    return undefined;
  }
  return isTooFresh ? undefined : stamps;
}

function areEqual(one: Stamps, other: Stamps): boolean {
  return one.length === other.length && one.every((value, index) => value === other[index]);
}

/** Node takes a string more quickly than bytes. */
function named(path: RawPath): string | Buffer {
  return /[\x80-\xff]/.test(path) ? toBytes(path) : path;
}
