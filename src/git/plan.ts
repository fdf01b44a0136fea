import { type BigIntStats, lstat } from "node:fs";
import { promisify } from "node:util";
import { type Cache, sizeOf } from "./cache.js";
import type { SkippedPath } from "./contract.js";
import { errorCode, ignoreMissing, mapLimited } from "./files.js";
import { type Amount, describeExcess, findOverflow, limits, tooBig, topEntry } from "./limits.js";
import { coverTest, fromRaw, isRealFolder, isWorkingPath, parentOf, type RawPath, toBytes } from "./paths.js";
import { isExcluded, type Scan, type Scanner } from "./scan.js";

/** The files that a run has covered so far. */
export interface Coverage {
  held: { has(path: RawPath): boolean; keys(): Iterable<RawPath> };
  /** Held by an earlier checkpoint, but not by the latest. */
  former: ReadonlySet<RawPath>;
}

/** How the cached checkpoint becomes the next one. */
export interface Plan {
  remove: RawPath[];
  read: Map<RawPath, BigIntStats>;
  skipped: Map<RawPath, SkippedPath["reason"]>;
}

export interface Survey {
  scan: Scan;
  cache: Cache;
  touched: ReadonlySet<RawPath>;
  /** Undefined before the run's first checkpoint. */
  coverage: Coverage | undefined;
}

export async function planCheckpoint(scanner: Scanner, survey: Survey): Promise<Plan> {
  const { scan, cache, touched, coverage } = survey;
  const wanted = findWanted(scanner, survey);
  const plan: Plan = {
    remove: [],
    read: new Map(),
    skipped: new Map(scan.unreadable.map((path) => [path, "unreadable"])),
  };
  const isCached = (path: RawPath): boolean => cache.records.has(path) && !touched.has(path);
  const enforceTotals = (): void => {
    const bytesOf = (path: RawPath): number =>
      Number(plan.read.get(path)?.size ?? sizeOf(cache.records.get(path) ?? "")) || 0;
    for (const path of findExcess(scanner, wanted, bytesOf, coverage)) {
      wanted.delete(path);
      plan.read.delete(path);
      plan.skipped.set(topEntry(path), "overflow");
    }
  };
  // By number first, which spares a look at each file of a huge folder.
  if (wanted.size > limits.files) enforceTotals();
  const stale = [...wanted].filter((path) => !isCached(path));
  const inspect = inspector(scanner.root);
  for (const [path, found] of await mapLimited(stale, 32, async (path) => [path, await inspect(path)] as const)) {
    if (typeof found === "object") plan.read.set(path, found);
    else wanted.delete(path);
    if (typeof found === "string") plan.skipped.set(path, found);
  }
  if (plan.read.size > 0) enforceTotals();
  for (const path of cache.records.keys()) if (!wanted.has(path)) plan.remove.push(path);
  return plan;
}

/** What the scan found, and whatever the run has covered that is ignored now. */
function findWanted(scanner: Scanner, { scan, coverage }: Survey): Set<RawPath> {
  const wanted = new Set(scan.files);
  if (!coverage || scan.ignored.length === 0) return wanted;
  const isIgnored = coverTest(scan.ignored);
  for (const paths of [coverage.held.keys(), coverage.former]) {
    for (const path of paths) {
      if (!wanted.has(path) && isIgnored(path) && !isExcluded(scanner, path)) wanted.add(path);
    }
  }
  return wanted;
}

/**
 * The new files that do not fit the total limits. Only a run's first checkpoint is refused: later the run must go on,
 * and undo must still be able to save the present.
 */
function findExcess(
  scanner: Scanner,
  wanted: ReadonlySet<RawPath>,
  bytesOf: (path: RawPath) => number,
  coverage: Coverage | undefined,
): RawPath[] {
  const measure = (paths: RawPath[]): Amount => ({
    files: paths.length,
    bytes: paths.reduce((bytes, path) => bytes + bytesOf(path), 0),
  });
  const paths = [...wanted];
  const excess = describeExcess(measure(paths));
  if (!excess) return [];
  if (!coverage) throw tooBig(fromRaw(scanner.root), excess);
  const isCovered = (path: RawPath): boolean => coverage.held.has(path) || coverage.former.has(path);
  const added = paths.filter((path) => !isCovered(path));
  const sizes = added.map((path) => [path, bytesOf(path)] as const);
  const overflow = findOverflow(measure(paths.filter(isCovered)), sizes);
  return added.filter((path) => overflow.has(topEntry(path)));
}

// The callback form takes half the time of the one in fs/promises.
const lstatQuickly = promisify(lstat);

/** Gives undefined for anything but a file or link that is reached through real folders. */
function inspector(root: RawPath): (path: RawPath) => Promise<BigIntStats | "large" | "unreadable" | undefined> {
  const folders = new Map<RawPath, Promise<boolean>>();
  return async (path) => {
    if (!isWorkingPath(path)) return undefined;
    try {
      const stats = await lstatQuickly(toBytes(root + path), { bigint: true });
      const folder = parentOf(path);
      if (!folders.has(folder)) folders.set(folder, isRealFolder(root + folder));
      if (!(stats.isFile() || stats.isSymbolicLink()) || !(await folders.get(folder))) return undefined;
      return stats.size > limits.fileBytes ? "large" : stats;
    } catch (error) {
      return classifyFailure(error);
    }
  };
}

/** Undefined when the file is gone. Trouble that is not about this one file, such as too many open files, is thrown. */
export function classifyFailure(error: unknown): "unreadable" | undefined {
  const unreadable = ["EACCES", "EPERM", "EIO", "ELOOP", "EISDIR", "EINVAL", "ENXIO", "EAGAIN", "ENAMETOOLONG"];
  return unreadable.includes(errorCode(error) ?? "") ? "unreadable" : ignoreMissing(error);
}
