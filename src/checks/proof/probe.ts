// Takes back one changed hunk at a time, in a copy, to find the code that no check would miss. It informs, and never blocks.
import { structuredPatch } from "diff";
import { withTimeout } from "../../awake-time.js";
import type { Probe } from "../contract.js";
import type { TestChanges } from "../guard/changes.js";
import { mergeRust } from "../guard/mixed/rust.js";
import { type CopyInput, inCopy, runEachInCopy } from "../guard/run-in-copy.js";
import { sourceChanges, type Variant } from "../guard/variants.js";
import { passes } from "./outcomes.js";
import { isWorse } from "./sort-tests.js";

const PROSE =
  /\.(?:md|mdx|rst|txt|adoc)$|(?:^|\/)(?:\.[^/]*|docs?)\/|(?:^|\/)(?:LICEN[CS]E|CHANGE(?:S|LOG)|\.gitignore)[^/]*$/i;
const SAYS_NOTHING = /^[+-]\s*(?:$|\/\/|\/?\*(?: |\*|\/|$)|#(?: |$))/;
const DIFF_TIMEOUT_MS = 2000;

interface Hunk {
  place: Probe["unnoticed"][number];
  variant: Variant;
}

export async function probeChange(input: CopyInput, changes: TestChanges, budgetMs: number): Promise<Probe> {
  const hunks = await findHunks(changes);
  return withTimeout(budgetMs, (spent) => tryHunks(input, changes, hunks, spent));
}

async function tryHunks(input: CopyInput, changes: TestChanges, hunks: Hunk[], spent: AbortSignal): Promise<Probe> {
  const probe: Probe = { total: hunks.length, tried: 0, unnoticed: [] };
  const signal = AbortSignal.any([input.signal, spent]);

  const began = performance.now();
  const intact = hunks.length > 0 ? await runEachInCopy({ ...input, signal }, changes, [], input.commands) : [];
  // A check that does not work in a copy would seem to notice everything.
  const useful = intact.filter(({ passed, tests }) => passed || tests?.some(passes));
  // Without its hunk, the code may loop for ever.
  const timeoutMs = Math.min(input.timeoutMs, 10_000 + 3 * (performance.now() - began));
  for (const { place, variant } of useful.length > 0 ? hunks : []) {
    if (signal.aborted) break;
    const isNoticed = await inCopy({ ...input, signal, timeoutMs }, changes, variant, async (run) => {
      for (const before of useful) if (isWorse(before, await run(before.command))) return true;
      return false;
    });
    if (signal.aborted) break;
    probe.tried++;
    if (!isNoticed) probe.unnoticed.push(place);
  }
  return probe;
}

/** Each file's first hunk comes before any file's second, so that a short probe covers the whole change. */
async function findHunks(changes: TestChanges): Promise<Hunk[]> {
  const found: (Hunk & { turn: number })[] = [];
  for (const change of sourceChanges(changes).filter(({ path, status }) => status !== "deleted" && !PROSE.test(path))) {
    const { path } = change;
    const final = await changes.readFinal(path);
    const whole = await changes.readStart(path);
    if (final.includes("\0") || whole.includes("\0")) continue;
    const start = path.endsWith(".rs") && whole ? mergeRust(final, whole) : whole;
    const lines = final.split("\n");
    const patch = structuredPatch("", "", start, final, "", "", { context: 0, timeout: DIFF_TIMEOUT_MS });
    const telling = patch?.hunks.filter((hunk) => !hunk.lines.every((line) => SAYS_NOTHING.test(line))) ?? [];
    for (const [turn, { newStart, newLines, lines: changed }] of telling.entries()) {
      const removed = changed.filter((line) => line.startsWith("-")).map((line) => line.slice(1));
      const merged = [...lines.slice(0, newStart - 1), ...removed, ...lines.slice(newStart - 1 + newLines)].join("\n");
      const variant = [change.status === "added" ? change : { ...change, merged }];
      found.push({ place: { file: path, line: newStart, lines: newLines }, variant, turn });
    }
  }
  return found.sort((a, b) => a.turn - b.turn);
}
