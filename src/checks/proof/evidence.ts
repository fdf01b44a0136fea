import type { CheckRun, Doubt } from "../contract.js";

/** All the runs of one check that its verdict rests on. */
export interface CheckEvidence {
  /** The starting code with its own tests. Absent when there was nothing to run yet. */
  start?: CheckRun;
  final: CheckRun;
  /** Further runs on the final files. */
  repeats?: CheckRun[];
  /** Runs on the same files in earlier iterations. What was around them may have changed, so only their failures count. */
  earlier?: CheckRun[];
  /** The final code with the tests of the start, and further runs of those that failed there. */
  originals?: CheckRun;
  originalsAgain?: CheckRun;
  /** The final code and tests under the settings of the start. */
  originalSettings?: CheckRun;
  /** The starting code with the final tests. */
  control?: CheckRun;
  /** A copy of the final files as they are. What fails there is the copy's fault. */
  plainCopy?: CheckRun;
  /** Test files that ended before any test ran, and did not at the start. */
  silenced?: string[];
  /** `start` ran in a copy. */
  isStartCopied?: boolean;
  /** A task's or a step's own check, whose failure at the start is the very thing to mend. */
  isTarget?: boolean;
}

/** What a change did to the tests' files. */
export interface TestFacts {
  /** Existing tests, and the settings and scripts of the checks. */
  edited: readonly string[];
  /** Those of them that are more than a test. */
  editedSettings: readonly string[];
  hasNewTests: boolean;
  /** Whether new source files hold tests, which have no place in the starting code. */
  hasTestsInNewSource: boolean;
  /** Whether the original tests ask for any skip. */
  originalsSkip: boolean;
}

export interface Evidence {
  checks: readonly CheckEvidence[];
  facts: TestFacts;
  /** Those that do not come from results. */
  doubts: readonly Doubt[];
  /** A failure had decided the matter, so nothing was run in a copy. */
  isPartial?: true;
}

export const NO_TEST_CHANGES: TestFacts = {
  edited: [],
  editedSettings: [],
  hasNewTests: false,
  hasTestsInNewSource: false,
  originalsSkip: true,
};

/** Whether the check's runs can be compared test by test. */
export function isByTest({ start, final }: Pick<CheckEvidence, "start" | "final">): boolean {
  return final.tests !== undefined && (!start || start.tests !== undefined);
}
