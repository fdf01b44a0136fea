import type { CountNotes, TestCounts } from "../contract.js";
import { createReaders, type Finding } from "./runners.js";

export interface Tally {
  counts: TestCounts;
  notes: CountNotes;
}

export interface Counter {
  read(line: string): void;
  /** Undefined when no line came from a runner that we know. */
  total(): Tally | undefined;
}

const MAX_SUMMARY_LINE = 1000;
const MAX_SILENT = 200;
/** What pnpm, turbo, lerna and concurrently put before each line of a package's output. */
const PACKAGE_PREFIX = /^(?:\S+[ :]test(?::\S+)?|@\S+\/\S+): |^\[\d+\] /;

/** Sums the counts of every runner and package in one command's output. */
export function createCounter(command: string): Counter {
  const readers = createReaders(command);
  const counts = { passed: 0, failed: 0, skipped: 0 };
  const notes: CountNotes = { errors: 0, silent: [], quietOnSuccess: false };
  let reported = false;

  const add = (finding: Finding): void => {
    reported ||= (finding.passed ?? finding.failed ?? finding.skipped) !== undefined;
    counts.passed += finding.passed ?? 0;
    counts.failed += finding.failed ?? 0;
    counts.skipped += finding.skipped ?? 0;
    notes.errors += finding.errors ?? 0;
    notes.quietOnSuccess ||= finding.quietOnSuccess ?? false;
    if (finding.silent && notes.silent.length < MAX_SILENT) notes.silent.push(finding.silent);
  };

  return {
    read(line) {
      if (line === "" || line.length > MAX_SUMMARY_LINE) return;
      const text = line.replace(PACKAGE_PREFIX, "");
      for (const reader of readers) {
        const finding = reader(text);
        if (finding) add(finding);
      }
    },
    total: () =>
      reported ? { counts, notes: { ...notes, errors: Math.min(notes.errors, counts.failed) } } : undefined,
  };
}

export function describeCounts({ passed, failed, skipped }: TestCounts): string {
  return `${passed} passed, ${failed} failed, ${skipped} skipped`;
}
