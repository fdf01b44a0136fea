// Makes the further runs that a verdict needs, and no others.
import type { CheckRun, RerunPurpose, TestResult } from "../contract.js";
import type { TestChanges } from "../guard/changes.js";
import { type CopyInput, inCopy, type RunCheck } from "../guard/run-in-copy.js";
import { sourceChanges, withOriginalTests, withStartingCode } from "../guard/variants.js";
import type { CheckEvidence, Evidence, TestFacts } from "./evidence.js";
import { findFacts, findSilenced } from "./facts.js";
import { fails, idsOf, passes, testCount } from "./outcomes.js";
import { compare, sortTests } from "./sort-tests.js";
import { findSourceDoubts } from "./source-doubts.js";
import { hasWorseTests } from "./terms.js";
import { failInOriginals } from "./test-doubts.js";

/** More would not fit a runner's filter. */
const MOST_ALONE = 50;

export interface GatherInput extends CopyInput {
  /** Runs a check on the final files, where they are. */
  runAgain: RunCheck;
  /** Whether work can count while old failures remain. If not, one of them ends the inquiry. */
  excusesFailures: boolean;
  allowsTestEdits?: boolean;
  onRun?(run: CheckRun, purpose: RerunPurpose): void;
}

/** `given` holds each check's runs at the start and at the end. */
export async function gatherEvidence(
  input: GatherInput,
  changes: TestChanges,
  given: readonly CheckEvidence[],
): Promise<Evidence> {
  const facts = await findFacts(input, changes, given);
  const checks: CheckEvidence[] = [];
  for (const check of given) checks.push(await retryWorse(input, check, facts));
  const lists = checks.map((check) => sortTests(compare(check, facts)));
  const isRefused = lists.some((own) => hasWorseTests(own) || (own.oldFailures.length > 0 && !input.excusesFailures));
  if (isRefused) return { checks, facts, doubts: [], isPartial: true };

  for (const check of checks) check.silenced = await findSilenced(input, changes, check);
  await runOriginals(input, changes, checks, facts);
  await runOriginalSettings(input, changes, checks, facts);
  await runOnStartingCode(input, changes, checks, facts);
  await tryPlainCopy(input, changes, checks, facts);
  return { checks, facts, doubts: await findSourceDoubts(input, changes, checks) };
}

/**
 * Runs the tests that got worse again. Alone is quicker, but only a pass of the whole check clears one: a test that
 * the change makes fail after others is broken, however well it does by itself.
 */
async function retryWorse(input: GatherInput, check: CheckEvidence, facts: TestFacts): Promise<CheckEvidence> {
  const { command, exitCode } = check.final;
  const worseIn = (evidence: CheckEvidence): TestResult[] => {
    const comparison = compare(evidence, facts);
    const { broken, newFailures } = sortTests(comparison);
    return [...broken, ...newFailures].flatMap((id) => comparison.now.get(id) ?? []);
  };
  const again = (only?: TestResult[]): Promise<CheckRun> => input.runAgain(command, only);
  const worse = worseIn(check);
  // Neither a compiler nor the clock is flaky enough to be worth another run.
  if (exitCode === null || worse.every(({ outcome }) => outcome === "unloaded")) return check;

  const first = await again(aloneIfFew(worse, command));
  if (!first.narrowed) return withRepeat(check, first);
  const isWorse = new Set(worse.map(({ id }) => id));
  if (!first.tests?.some((test) => isWorse.has(test.id) && passes(test))) return check;
  const second = withRepeat(check, await again());
  return worseIn(second).length === 0 || input.signal.aborted ? second : withRepeat(second, await again());
}

function aloneIfFew(tests: TestResult[], command: string): TestResult[] | undefined {
  const areTests = tests.every(({ id, outcome }) => id !== command && outcome !== "unloaded");
  return areTests && tests.length <= MOST_ALONE ? tests : undefined;
}

/** The run that got furthest is the final one. */
function withRepeat(check: CheckEvidence, run: CheckRun): CheckEvidence {
  const { final, repeats = [] } = check;
  if (run.exitCode === null) return check;
  const isBetter = run.passed || (run.counts?.passed ?? 0) > (final.counts?.passed ?? 0);
  return { ...check, final: isBetter ? run : final, repeats: [...repeats, isBetter ? final : run] };
}

async function runOriginals(input: GatherInput, changes: TestChanges, checks: CheckEvidence[], facts: TestFacts) {
  const due = checks.filter((check) => {
    const { start, final } = check;
    if (!start || (!final.passed && !final.tests)) return false;
    if (changes.guarded.length > 0) return true;
    // A new test file could mend the old tests, or make up the number of some that were lost.
    const { before, now } = compare(check, facts);
    const isMendedOrLost = (test: TestResult): boolean => (fails(test) ? !fails(now.get(test.id)) : !now.has(test.id));
    const isTest = ({ id }: TestResult): boolean => id !== final.command || (!start.passed && testCount(start) > 0);
    return changes.newTests.length > 0 && idsOf(before, (test) => isTest(test) && isMendedOrLost(test)).length > 0;
  });
  if (due.length === 0) return;
  await inCopy(input, changes, withOriginalTests(changes), async (run) => {
    for (const check of due) {
      const { command } = check.final;
      check.originals = await run(command);
      input.onRun?.(check.originals, "originals");
      const comparison = compare(check, facts);
      const worse = failInOriginals(comparison).filter((id) => passes(comparison.before.get(id)));
      const only = aloneIfFew(
        worse.flatMap((id) => comparison.originals?.get(id) ?? []),
        command,
      );
      if (only?.length) check.originalsAgain = await run(command, only);
    }
  });
}

/** Where tests may be edited and their settings may not, it matters which of the two made the originals fail. */
async function runOriginalSettings(
  input: GatherInput,
  changes: TestChanges,
  checks: CheckEvidence[],
  facts: TestFacts,
) {
  const settings = changes.guarded.filter(({ path }) => facts.editedSettings.includes(path));
  const due = checks.filter((check) => failInOriginals(compare(check, facts)).length > 0);
  const hasBoth = settings.length > 0 && settings.length < changes.guarded.length;
  if (!input.allowsTestEdits || !hasBoth || due.length === 0) return;
  await inCopy(input, changes, settings, async (run) => {
    for (const check of due) check.originalSettings = await run(check.final.command);
  });
}

async function runOnStartingCode(input: GatherInput, changes: TestChanges, checks: CheckEvidence[], facts: TestFacts) {
  if ((facts.edited.length === 0 && !facts.hasNewTests) || sourceChanges(changes).length === 0) return;
  const lists = checks.map((check) => sortTests(compare(check, facts)));
  const isShown = lists.some(({ fixed }) => fixed.length > 0);
  const due = checks.filter(({ start, final }, index) => {
    if (lists[index]?.added.length) return true;
    // A type checker fails on new tests without the code too, and that shows nothing.
    return !isShown && start && (final.tests ? facts.edited.length > 0 : final.passed && mayRunTests(final, checks));
  });
  if (due.length === 0) return;
  await inCopy(input, changes, await withStartingCode(changes), async (run) => {
    for (const check of due) {
      check.control = await run(check.final.command);
      input.onRun?.(check.control, "control");
    }
  });
}

function mayRunTests({ counts }: CheckRun, checks: readonly CheckEvidence[]): boolean {
  return counts !== undefined || checks.every(({ final }) => !final.counts);
}

/** A failure in a copy shows something only if the check works in one. Where no run has shown that, it is tried. */
async function tryPlainCopy(input: GatherInput, changes: TestChanges, checks: CheckEvidence[], facts: TestFacts) {
  const due = checks.flatMap((check) => {
    const { control, final, isStartCopied, originals, start } = check;
    const comparison = compare(check, facts);
    const failsAsAtStart = !isStartCopied && originals?.fingerprint === start?.fingerprint;
    const blamed = failsAsAtStart || originals?.exitCode === null ? [] : failInOriginals(comparison);
    const credited = isStartCopied && !originals ? sortTests(comparison).fixed : [];
    const isControlDead = control?.passed === false && !control.tests?.length && !originals?.passed;
    const ids = [...blamed, ...credited, ...(isControlDead ? [final.command] : [])];
    const tests = ids.map((id) => comparison.now.get(id));
    const isEach = tests.every((test) => test !== undefined);
    return ids.length > 0 ? { check, only: isEach ? aloneIfFew(tests, final.command) : undefined } : [];
  });
  if (due.length === 0) return;
  await inCopy(input, changes, [], async (run) => {
    for (const { check, only } of due) {
      const plain = await run(check.final.command, only);
      input.onRun?.(plain, "copy");
      if (!plain.passed) check.plainCopy = plain;
    }
  });
}
