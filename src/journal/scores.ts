import type { CheckResult, TestCounts } from "../checks/contract.js";

/** How the checks stood after an iteration. Iteration 0 is the start of the run. */
export interface Score {
  iteration: number;
  commit: string;
  checksPassed: number;
  counts?: TestCounts;
}

export function sumCounts(checks: readonly Pick<CheckResult, "counts">[]): TestCounts | undefined {
  const all = checks.flatMap((check) => check.counts ?? []);
  if (all.length === 0) return undefined;
  const sum = (key: keyof TestCounts): number => all.reduce((total, counts) => total + counts[key], 0);
  return { passed: sum("passed"), failed: sum("failed"), skipped: sum("skipped") };
}

export function scoreOf(iteration: number, commit: string, checks: readonly CheckResult[]): Score {
  return { iteration, commit, checksPassed: checks.filter((check) => check.passed).length, counts: sumCounts(checks) };
}

/** Passing tests weigh most, so that deleting a failing test never looks better than fixing one. */
export function isBetter(a: Score, b: Score): boolean {
  const morePassing = (a.counts?.passed ?? 0) - (b.counts?.passed ?? 0);
  return (morePassing || a.checksPassed - b.checksPassed) > 0;
}

export function describeChecks(checks: readonly Pick<CheckResult, "passed" | "counts">[]): string {
  const verdict = checks.every((check) => check.passed) ? "pass" : "fail";
  const counts = sumCounts(checks);
  if (!counts) return verdict;
  return `${verdict} (${counts.passed} passed, ${counts.failed} failed${counts.skipped ? `, ${counts.skipped} skipped` : ""})`;
}
