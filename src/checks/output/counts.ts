import type { CountNotes, TestCounts } from "../contract.js";
import { splitPrefix } from "./lines.js";
import { type CountUpdate, createReaders, type Reader } from "./runners.js";

export interface Tally {
  counts: TestCounts;
  notes: CountNotes;
}

export interface Counter {
  read(line: string): void;
  /** Undefined when no line came from a runner that we know. */
  total(): Tally | undefined;
  byRunner(): ReadonlyMap<string, Tally>;
}

const MAX_SUMMARY_LINE = 1000;
export const MAX_SILENT = 200;
const MAX_PREFIXES = 500;

const emptyTally = (): Tally => ({
  counts: { passed: 0, failed: 0, skipped: 0 },
  notes: { errors: 0, silent: [], quietOnSuccess: false },
});

function add({ counts, notes }: Tally, update: CountUpdate): void {
  counts.passed += update.passed ?? 0;
  counts.failed += update.failed ?? 0;
  counts.skipped += update.skipped ?? 0;
  notes.errors += update.errors ?? 0;
  notes.quietOnSuccess ||= update.quietOnSuccess ?? false;
  if (update.silent && notes.silent.length < MAX_SILENT) notes.silent.push(update.silent);
}

/** Sums the counts of every runner and package in one command's output. */
export function createCounter(command: string): Counter {
  // Packages that run side by side mix their lines.
  const byPrefix = new Map<string, [string, Reader][]>();
  const byRunner = new Map<string, Tally>();
  const all = emptyTally();
  let reported = false;

  return {
    read(line) {
      if (line.length > MAX_SUMMARY_LINE) return;
      const [prefix, text] = splitPrefix(line);
      if (text === "") return;
      const key = byPrefix.has(prefix) || byPrefix.size < MAX_PREFIXES ? prefix : "";
      const readers = byPrefix.get(key) ?? Object.entries(createReaders(command));
      byPrefix.set(key, readers);
      for (const [runner, reader] of readers) {
        const update = reader(text);
        if (!update) continue;
        reported ||= (update.passed ?? update.failed ?? update.skipped) !== undefined;
        const own = byRunner.get(runner) ?? emptyTally();
        byRunner.set(runner, own);
        add(own, update);
        add(all, update);
      }
    },
    total: () =>
      reported ? { ...all, notes: { ...all.notes, errors: Math.min(all.notes.errors, all.counts.failed) } } : undefined,
    byRunner: () => byRunner,
  };
}

export function describeCounts({ passed, failed, skipped }: TestCounts): string {
  return `${passed} passed, ${failed} failed, ${skipped} skipped`;
}
