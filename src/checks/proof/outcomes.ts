import type { CheckResult, CheckRun, TestResult } from "../contract.js";
import { isFailure } from "../results/ids.js";

export type Outcomes = ReadonlyMap<string, TestResult>;

const NOTHING_TO_RUN =
  /^Could not find '|no test target named|matched no packages|directory not found|no Go files in|^pattern \S+: lstat|No tests (?:matching|were executed)/m;

export function fails(test: TestResult | undefined): boolean {
  return test !== undefined && isFailure(test);
}

export function passes(test: TestResult | undefined): boolean {
  return test?.outcome === "passed";
}

/** Whether it is a test that ran, as opposed to one that was skipped or a file that did not load. */
export function ran(test: TestResult | undefined): boolean {
  return test?.outcome === "passed" || test?.outcome === "failed";
}

export function idsOf(outcomes: Outcomes | undefined, picks: (test: TestResult) => unknown): string[] {
  const ids: string[] = [];
  for (const test of outcomes?.values() ?? []) if (picks(test)) ids.push(test.id);
  return ids;
}

/**
 * The check itself stands among its tests, under its command, for all that it does beside them: a linter, a bound on
 * coverage. While a test fails, nothing is known of that. Without `byTest` it is the only test.
 */
export function outcomesOf(run: CheckRun, byTest: boolean): Outcomes {
  const tests = (byTest && run.tests) || [];
  const outcomes = new Map(tests.map((test) => [test.id, test]));
  if (run.passed || run.exitCode === null || !tests.some(fails))
    outcomes.set(run.command, { id: run.command, outcome: run.passed ? "passed" : "failed" });
  return outcomes;
}

export function testCount({ counts, notes }: CheckResult): number {
  return counts ? counts.passed + counts.failed + counts.skipped - (notes?.errors ?? 0) : 0;
}

/** Whether the check found no tests at all, as when the task is to write them. */
export function foundNoTests(result: CheckResult): boolean {
  if (testCount(result) > 0) return false;
  return result.counts?.failed === 0 || NOTHING_TO_RUN.test(result.output);
}

const SCRIPT = /\.(?:[cm]?[jt]sx?|py)$/;

/** Runners name the file of a test in these languages. For others they name a package, or nothing. */
export function isScript(file: string | undefined): boolean {
  return SCRIPT.test(file ?? "");
}

/** Runners name a file from the check's own folder, so any ending of the path counts. */
export function isAmong(path: string, files: ReadonlySet<string | undefined>): boolean {
  return path.split("/").some((_, at, parts) => files.has(parts.slice(at).join("/")));
}
