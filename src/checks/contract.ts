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

export interface TestResult {
  /** The same in every run and in any folder. It holds the test's own name, after its file or package. Masked. */
  id: string;
  /** "unloaded" stands for a file, package or crate that did not load or compile, and so ran none of its tests. */
  outcome: "passed" | "failed" | "skipped" | "unloaded";
  /** The file, or else the package, crate or class. An "unloaded" result has the same one as the tests that it hid. */
  file?: string;
  /** Why it failed or did not load. */
  message?: string;
}

/** A check's result as it comes from running it. The tests are too many for the journal. */
export interface CheckRun extends CheckResult {
  /** Absent when the runner named no tests, or its report could not be trusted. Ids are unique. */
  tests?: TestResult[];
  /** Set when only some of the tests were asked for, and the runner left others out. */
  narrowed?: true;
  /** For the user: why a report was not used. */
  notice?: string;
}

/** A reason not to take passing checks at their word. */
export interface Doubt {
  kind: string;
  /** For the model and the user alike. */
  detail: string;
  /** The tests, files or variables that it concerns. */
  about: string[];
  /** Absent while it keeps the work from counting. "declared" by the model, "accepted" by a person, "allowed" by a rule. */
  status?: "declared" | "accepted" | "allowed";
}

/** What the tests show about a change. The lists hold test ids; a check that names no tests is one test. */
export interface Proof {
  level: "proven" | "unbroken" | "review" | "failing" | "none";
  /** Failed at the start, and pass. */
  fixed: string[];
  /** New, and pass. */
  added: string[];
  /** Passed at the start, and fail. */
  broken: string[];
  /** Failed at the start, and still do. */
  oldFailures: string[];
  /** Both passed and failed on the same files. */
  flaky: string[];
  doubts: Doubt[];
  /** New, and fail. */
  newFailures: string[];
  /** New or edited tests that fail on the starting code, and those that do not even load there. */
  failedBefore: string[];
  unloadedBefore: string[];
  /** The iteration after which each broken test first failed. */
  brokenIn?: { test: string; iteration: number }[];
  probe?: Probe;
}

/** Of `total` changed hunks, `tried` were taken back one at a time. No check noticed the loss of those in `unnoticed`. */
export interface Probe {
  total: number;
  tried: number;
  unnoticed: { file: string; line: number; lines: number }[];
}

/** The doubts that the model stood by with `<review>`. */
export interface Declaration {
  reason: string;
  task?: string;
  doubts: Pick<Doubt, "kind" | "about">[];
  accepted?: true;
}

/** Plain JSON. The proof needs every field back after a resume. */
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
  endedAt?: number;
  /** Equal for two failures that differ only in timings, temporary paths and the like. */
  fingerprint?: string;
  /** Names the list of its tests, which is kept beside the journal. */
  results?: string;
  /** The first few tests that failed. */
  failing?: string[];
}

/** Why a check was run once more: `again` on the final files, and the rest in a copy of the project. */
export type RerunPurpose = "again" | "originals" | "start" | "control" | "copy" | "commit";
