import { whyCheckCannotStart } from "../cannot-start.js";
import type { CheckRun } from "../contract.js";
import type { TestChanges } from "../guard/changes.js";
import { type CopyInput, runEachInCopy } from "../guard/run-in-copy.js";
import { foundNoTests } from "./outcomes.js";

/** How the checks do on the files of the start, which are no longer in place. */
export function runAtStart(input: CopyInput, changes: TestChanges, commands: readonly string[]): Promise<CheckRun[]> {
  return runEachInCopy(input, changes, changes.all, commands);
}

/** When the work was to write the first tests, they and their settings have nothing to be compared with. */
export function ifComparable(start: CheckRun | undefined, final: CheckRun): CheckRun | undefined {
  if (!start || start.passed) return start;
  const isEmpty = foundNoTests(start) || whyCheckCannotStart(start) !== undefined;
  return isEmpty && (final.counts ? !foundNoTests(final) : !final.passed && !foundNoTests(start)) ? undefined : start;
}
