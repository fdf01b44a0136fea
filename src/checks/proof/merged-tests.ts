// After a merge, one side's new test in place of the other's looks like a test that was renamed. This tells them apart.
import type { CheckRun, Doubt } from "../contract.js";
import { ran, testCount } from "./outcomes.js";
import { nameTests } from "./test-doubts.js";

/** One check's runs: where the two sides parted, on each of them, and on the final files. */
export type MergedRuns = Record<"parted" | "branch" | "base" | "final", CheckRun>;

export function findDroppedTests(runs: MergedRuns): Doubt[] {
  const { parted, branch, base, final } = runs;
  const { command } = final;
  if (!Object.values(runs).every(({ tests }) => tests)) return droppedByCount(runs);
  const [old, ours, theirs, now] = [idsIn(parted), idsIn(branch), idsIn(base), idsIn(final)];
  // A file that did not load then may have had these tests all along.
  const unloaded = new Set(parted.tests?.flatMap(({ outcome, file }) => (outcome === "unloaded" ? file : [])));
  const added = [...(branch.tests ?? []), ...(base.tests ?? [])].filter(
    (test) => ran(test) && !old.has(test.id) && !unloaded.has(test.file),
  );
  const gone = [...new Set(added.map(({ id }) => id))].filter((id) => !now.has(id));
  const came = [...now].filter((id) => !ours.has(id) && !theirs.has(id));
  if (gone.length <= came.length) return [];
  const detail = `\`${command}\` no longer runs these tests, which one side of the merge added: ${nameTests(gone)}.`;
  return [{ kind: "removed_test", detail, about: gone }];
}

function idsIn({ tests = [] }: CheckRun): Set<string> {
  return new Set(tests.flatMap((test) => (ran(test) ? test.id : [])));
}

function droppedByCount(runs: MergedRuns): Doubt[] {
  const { parted, branch, base, final } = runs;
  // A run that failed may have broken off before its last test.
  if (!parted.passed || !Object.values(runs).every(({ counts }) => counts)) return [];
  const [due, has] = [testCount(base) + testCount(branch) - testCount(parted), testCount(final)];
  const detail = `\`${final.command}\` has ${has} tests now; the two sides of the merge come to ${due}.`;
  return has < due ? [{ kind: "removed_test", detail, about: [final.command] }] : [];
}
