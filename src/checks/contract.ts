export interface TestCounts {
  passed: number;
  failed: number;
  skipped: number;
}

export interface CheckResult {
  command: string;
  passed: boolean;
  /** Null when the command was cut short. */
  exitCode: number | null;
  /** The useful part of what a failed check printed; empty for one that passed. */
  output: string;
  /** Present when the output came from a test runner that we can read. */
  counts?: TestCounts;
  /** Equal for two failures that differ only in timings, temporary paths and the like. */
  fingerprint?: string;
}
