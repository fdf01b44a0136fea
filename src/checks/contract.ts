export interface TestCounts {
  passed: number;
  failed: number;
  skipped: number;
}

/** What the counts alone would hide from a comparison of two runs. */
export interface CountNotes {
  /** How many of the failed are not tests: files that did not load or compile, hooks and the like. */
  errors: number;
  /** Files (node) and packages (go) that passed without reporting a test. */
  silent: string[];
  /** The runner may print no counts when all is well, as `mvn -q` does. */
  quietOnSuccess: boolean;
}

/** Plain JSON. The audit needs every field back after a resume. */
export interface CheckResult {
  command: string;
  passed: boolean;
  /** Null when the command was cut short. */
  exitCode: number | null;
  /** The useful part of what a failed check printed; empty for one that passed. */
  output: string;
  /** What keeps a script that the check names from running, with the fix. */
  fault?: string;
  /** Present when the output came from a test runner that we can read. */
  counts?: TestCounts;
  notes?: CountNotes;
  /** Milliseconds since the epoch. It tells the user's git-ignored files from those that the run made. */
  startedAt?: number;
  /** Equal for two failures that differ only in timings, temporary paths and the like. */
  fingerprint?: string;
}

/** Why passing checks do not prove the work. `detail` is written for the model. */
export interface Objection {
  kind: "originals_fail" | "fewer_tests" | "more_skipped";
  detail: string;
}
