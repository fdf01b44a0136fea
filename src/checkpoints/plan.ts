import { lstat } from "node:fs";
import { promisify } from "node:util";
import { ignoreMissing, mapLimited } from "../git/files.js";
import { coverTest, fromRaw, isRealFolder, isWorkingPath, parentOf, type RawPath, toBytes } from "../git/paths.js";
import { errorCode } from "../workspace/disk.js";
import type { Cache } from "./cache.js";
import type { SkippedPath } from "./contract.js";
import type { FileTable } from "./file-table.js";
import { type Amount, describeExcess, findOverflow, limits, tooBig, topEntry } from "./limits.js";
import { recordStats, type StatRecord, sizeOf } from "./record.js";
import { isExcluded, type Scan, type Scanner } from "./scan.js";

/** The files that a run has covered so far. */
export interface Coverage {
  /** In the run's latest checkpoint. Usually that is the cached one. */
  held: FileTable | ReadonlySet<RawPath>;
  /** Held by an earlier checkpoint, but not by the latest. */
  former: ReadonlySet<RawPath>;
}

/** How the cached checkpoint becomes the next one. */
export interface Plan {
  remove: Set<RawPath>;
  read: Map<RawPath, StatRecord>;
  skipped: Map<RawPath, SkippedPath["reason"]>;
}

export interface Survey {
  startedAt: number;
  scan: Scan;
  cache: Cache;
  touched: ReadonlySet<RawPath>;
  /** Undefined before the run's first checkpoint. */
  coverage: Coverage | undefined;
}

export async function planCheckpoint(scanner: Scanner, survey: Survey): Promise<Plan> {
  const { scan, cache } = survey;
  const { remove, stale } = findStale(scanner, survey);
  const plan: Plan = { remove, read: new Map(), skipped: new Map(scan.unreadable.map((path) => [path, "unreadable"])) };
  const leaveOut = (path: RawPath): void => {
    stale.delete(path);
    plan.read.delete(path);
    if (cache.records.has(path)) remove.add(path);
  };
  const enforceTotals = (): void => {
    for (const path of findExcess(scanner, survey, plan, stale)) {
      leaveOut(path);
      plan.skipped.set(topEntry(path), "overflow");
    }
  };
  // Once by number alone, which spares a look at each file of a huge folder.
  enforceTotals();
  const inspect = inspector(scanner.root, survey.startedAt);
  const paths = [...stale];
  const findings = await mapLimited(paths, 32, inspect);
  for (const [position, path] of paths.entries()) {
    const found = findings[position];
    if (found === "large" || found === "unreadable") plan.skipped.set(path, found);
    if (found === undefined || plan.skipped.has(path)) leaveOut(path);
    else plan.read.set(path, found);
  }
  enforceTotals();
  return plan;
}

/** The checkpoint wants what the scan found, and whatever the run has covered that is ignored now. */
function findStale(scanner: Scanner, survey: Survey): { remove: Set<RawPath>; stale: Set<RawPath> } {
  const { scan, cache, touched, coverage } = survey;
  const { added, removed } = cache.records.compare(scan.files);
  const remove = new Set(removed);
  const stale = new Set(added);
  if (coverage) {
    const isIgnored = coverTest(scan.ignored);
    for (const path of [...(coverage.held instanceof Set ? coverage.held : removed), ...coverage.former]) {
      if (!isIgnored(path) || isExcluded(scanner, path)) continue;
      if (cache.records.has(path)) remove.delete(path);
      else stale.add(path);
    }
  }
  for (const path of touched) if (!remove.has(path) && cache.records.has(path)) stale.add(path);
  return { remove, stale };
}

/**
 * The new files that do not fit the total limits. Only a run's first checkpoint is refused: later the run must go on,
 * and undo must still be able to save the present.
 */
function findExcess(scanner: Scanner, { cache, coverage }: Survey, plan: Plan, stale: ReadonlySet<RawPath>): RawPath[] {
  const { records } = cache;
  const bytesOf = (path: RawPath): number => {
    const record = stale.has(path) ? plan.read.get(path) : records.get(path);
    return record ? sizeOf(record) : 0;
  };
  const measure = (paths: RawPath[]): Amount => ({
    files: paths.length,
    bytes: paths.reduce((bytes, path) => bytes + bytesOf(path), 0),
  });
  const fresh = measure([...stale]);
  if (!describeExcess({ files: records.paths.length + fresh.files, bytes: records.bytes + fresh.bytes })) return [];
  const paths = [...records.paths.filter((path) => !plan.remove.has(path) && !stale.has(path)), ...stale];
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
function inspector(
  root: RawPath,
  startedAt: number,
): (path: RawPath) => Promise<StatRecord | "large" | "unreadable" | undefined> {
  const folders = new Map<RawPath, Promise<boolean>>();
  return async (path) => {
    if (!isWorkingPath(path)) return undefined;
    try {
      const stats = await lstatQuickly(toBytes(root + path), { bigint: true });
      const folder = parentOf(path);
      if (!folders.has(folder)) folders.set(folder, isRealFolder(root + folder));
      if (!(stats.isFile() || stats.isSymbolicLink()) || !(await folders.get(folder))) return undefined;
      return stats.size > limits.fileBytes ? "large" : recordStats(stats, startedAt);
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
