import { type Dirent, lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { formatSize } from "../../tools/workspace.js";
import { DAMAGED_PREFIX } from "../checkpoints/store.js";
import { stateLayout } from "../journal/layout.js";
import { plural } from "../units.js";
import { orUndefined } from "../workspace/disk.js";

const LARGE_BYTES = 1e9;
/** How many files of each part a run looks at before it starts, and how many an exact figure may take. */
const GLANCE = 100;
const THOROUGH = 200_000;

export interface StateSize {
  total: number;
  runCount: number;
  /** With their checkpoints. */
  runs: number;
  worktrees: number;
  evals: number;
  /** What workers set aside of unfinished jobs. */
  kept: number;
  damaged: number;
}

/** Visits the files below `folder`, the last names first, until `most` entries were seen. Returns how many were. */
export function visitFiles(folder: string, most: number, visit: (path: string, bytes: number) => void): number {
  let seen = 0;
  for (const entry of entriesOf(folder).reverse()) {
    if (seen++ >= most) break;
    const path = join(folder, entry.name);
    if (entry.isDirectory()) seen += visitFiles(path, most - seen, visit);
    else if (entry.isFile()) visit(path, sizeOf(path));
  }
  return seen;
}

/** Runs beyond `most` files are taken to be like the newer ones. */
export function measureState(root: string, most = THOROUGH): StateSize {
  const layout = stateLayout(root);
  const bytesIn = (...folders: string[]): number => {
    let bytes = 0;
    for (const folder of folders) visitFiles(folder, most, (_, size) => (bytes += size));
    return bytes;
  };
  const foldersIn = (folder: string): string[] =>
    entriesOf(folder).flatMap((entry) => (entry.isDirectory() ? entry.name : []));
  const ids = foldersIn(layout.runs);
  const sample = { bytes: 0, runs: 0, left: most };
  for (; sample.runs < ids.length && sample.left > 0; sample.runs++) {
    const folder = join(layout.runs, ids.at(-1 - sample.runs) as string);
    sample.left -= visitFiles(folder, most, (_, size) => (sample.bytes += size));
  }
  const inStore = foldersIn(layout.checkpoints).map((name) => join(layout.checkpoints, name));
  const isDamaged = (folder: string): boolean => folder.startsWith(join(layout.checkpoints, DAMAGED_PREFIX));
  const parts = {
    runs:
      Math.round((sample.bytes * ids.length) / (sample.runs || 1)) +
      bytesIn(join(layout.checkpoints, "store.git/objects")),
    worktrees: bytesIn(layout.worktrees),
    evals: bytesIn(join(layout.dir, "evals")),
    kept: bytesIn(join(layout.dir, "kept")),
    damaged: bytesIn(...inStore.filter(isDamaged)),
  };
  return { ...parts, runCount: ids.length, total: Object.values(parts).reduce((sum, bytes) => sum + bytes) };
}

/** A warning if the state folder has grown large. Where a glance shows that it has not, it is not measured. */
export function warnOfSize(root: string): string | undefined {
  return measureState(root, GLANCE).total < LARGE_BYTES ? undefined : describeIfLarge(root, measureState(root));
}

export function describeIfLarge(root: string, size: StateSize): string | undefined {
  if (size.total < LARGE_BYTES) return undefined;
  const { checkpoints, dir } = stateLayout(root);
  const keep = Math.min(10, size.runCount >> 1);
  const advice: [number, string][] = [
    [
      size.runs,
      `the records of ${plural(size.runCount, "run")}: \`agentloop delete --keep ${keep}\` prunes ${keep > 0 ? "the older ones" : "them"}`,
    ],
    [size.worktrees, "worktrees: `agentloop delete ID` removes a run's, or says how to"],
    [size.evals, `results of evals: delete those that you have read from ${join(dir, "evals")}`],
    [size.kept, `files of unfinished jobs: delete those that you do not need from ${join(dir, "kept")}`],
    [size.damaged, `damaged checkpoints: delete the folders ${join(checkpoints, DAMAGED_PREFIX)}*`],
  ];
  const parts = advice.flatMap(([bytes, what]) => (bytes > size.total / 10 ? `${formatSpace(bytes)} is ${what}.` : []));
  return `${dir} has grown large: ${formatSpace(size.total)}. ${parts.join(" ")}`;
}

export function formatSpace(bytes: number): string {
  return bytes < 1e9 ? formatSize(bytes) : `${Number((bytes / 1e9).toFixed(1))} GB`;
}

function entriesOf(folder: string): Dirent[] {
  return orUndefined(() => readdirSync(folder, { withFileTypes: true })) ?? [];
}

/** A live run's files come and go. */
function sizeOf(path: string): number {
  return orUndefined(() => lstatSync(path).size) ?? 0;
}
