// Reads the changed source and the tests, for the rules that look for a cheat in them.
import { lstat } from "node:fs/promises";
import { join } from "node:path";
import type { Doubt } from "../contract.js";
import { type ChangesInput, normalize, type TestChanges } from "../guard/changes.js";
import { isTestFile } from "../guard/paths.js";
import { hasRustTests, sourceChanges } from "../guard/variants.js";
import type { CheckEvidence } from "./evidence.js";
import { holdsTests } from "./facts.js";
import { fails, isAmong, isScript } from "./outcomes.js";

const MOST_SOURCES = 500;
const MOST_TESTS = 3000;
const MOST_FILE_BYTES = 2 ** 20;
const MOST_TEST_BYTES = 20 * 2 ** 20;

export async function findSourceDoubts(
  input: ChangesInput,
  changes: TestChanges,
  checks: readonly CheckEvidence[],
): Promise<Doubt[]> {
  const changed = sourceChanges(changes).filter(({ status }) => status !== "deleted");
  if (changed.length === 0) return [];
  const sources = [];
  for (const { path, status } of changed.slice(0, MOST_SOURCES)) {
    if (!(await sizeIfSmall(input, path))) continue;
    const before = status === "added" ? "" : changes.readStart(path);
    sources.push({ path, after: await changes.readFinal(path), before: await before });
  }
  const { findSuspicions } = await import("../suspicion/index.js");
  return findSuspicions({ sources, tests: await readTests(input, changes, checks) });
}

async function readTests(input: ChangesInput, changes: TestChanges, checks: readonly CheckEvidence[]) {
  const failedAtStart = failingFiles(checks);
  const statuses = new Map(changes.all.map(({ path, status }) => [path, status]));
  const rank = (path: string): number => (failedAtStart(path) ? 0 : 2) + (statuses.has(path) ? 0 : 1);
  const paths = [...new Set([...changes.startPaths, ...changes.finalPaths])].filter(holdsTests);
  const ranked = paths.map((path) => ({ path, rank: rank(path) })).sort((a, b) => a.rank - b.rank);
  const tests: { path: string; text: string; isOriginal: boolean; failedAtStart: boolean }[] = [];
  const add = (path: string, text: string, isOriginal: boolean): void => {
    if (text.includes("\0") || !(isTestFile(path) || hasRustTests(path, text))) return;
    tests.push({ path, text, isOriginal, failedAtStart: isOriginal && failedAtStart(path) });
  };
  let room = MOST_TEST_BYTES;
  for (const { path } of ranked.slice(0, MOST_TESTS)) {
    const [status, size] = [statuses.get(path), await sizeIfSmall(input, path)];
    if (!size || size > room) continue;
    room -= size;
    if (status === "modified") add(path, await changes.readStart(path), true);
    // One that did not change is read from the disk, which takes no process.
    add(path, await input.workspace.readFile(path).then(normalize, () => ""), status === undefined);
  }
  return tests;
}

/** Where a runner names packages, or nothing, any test file may be one that failed. So may a fixture. */
function failingFiles(checks: readonly CheckEvidence[]): (path: string) => boolean {
  const failed = checks.flatMap(({ start }) => (start && !start.passed ? start : []));
  const files = new Set(failed.flatMap(({ tests }) => tests?.filter(fails).map(({ file }) => file) ?? [undefined]));
  const isUnknown = ![...files].every(isScript);
  return (path) => isUnknown || (files.size > 0 && !isScript(path)) || isAmong(path, files);
}

async function sizeIfSmall({ workspace }: ChangesInput, path: string): Promise<number | undefined> {
  const stats = await lstat(join(workspace.root, path)).catch(() => undefined);
  return stats?.isFile() && stats.size <= MOST_FILE_BYTES ? stats.size : undefined;
}
