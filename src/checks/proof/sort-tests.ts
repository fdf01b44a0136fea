// Sorts one check's tests by how they did at the start and at the end.
import { noProof } from "../../journal/result.js";
import type { CheckRun, Proof, TestResult } from "../contract.js";
import { type CheckEvidence, isByTest, NO_TEST_CHANGES, type TestFacts } from "./evidence.js";
import { fails, idsOf, isScript, type Outcomes, outcomesOf, passes, ran } from "./outcomes.js";
import { hasWorseTests } from "./terms.js";

export type TestLists = Omit<Proof, "level" | "doubts" | "brokenIn" | "probe">;

/** One check's runs, each by test id. */
export interface Comparison {
  evidence: CheckEvidence;
  facts: TestFacts;
  byTest: boolean;
  before: Outcomes;
  now: Outcomes;
  originals?: Outcomes;
  flaky: ReadonlySet<string>;
  /** Whether the test was there at the start, but never ran: its file did not load, or the check broke off. */
  wasHidden(test: TestResult): boolean;
  /** Whether it fails in any copy of the project. */
  failsInCopy(id: string): boolean;
}

export function compare(evidence: CheckEvidence, facts: TestFacts): Comparison {
  const { start, final, repeats = [], earlier = [], plainCopy } = evidence;
  const byTest = isByTest(evidence);
  const before: Outcomes = start ? outcomesOf(start, byTest) : new Map();
  const read = (run: CheckRun): Outcomes => outcomesOf(run, byTest);
  const now = read(final);
  const originals = evidence.originals && read(evidence.originals);
  const inCopy = plainCopy && read(plainCopy);
  const isCopyDead = plainCopy !== undefined && !plainCopy.tests?.some(ran);
  const unloaded = filesOf(before, ({ outcome }) => outcome === "unloaded");
  const loaded = filesOf(before, ({ outcome }) => outcome !== "unloaded");
  const isUntouched = facts.edited.length === 0 && !facts.hasNewTests;
  return {
    evidence,
    facts,
    byTest,
    before,
    now,
    originals,
    flaky: findFlaky([now, ...repeats.map(read)], earlier.map(read)),
    wasHidden({ id, file }) {
      if (start?.passed !== false || before.has(id)) return false;
      if (originals && evidence.originals?.tests) return originals.has(id);
      return unloaded.has(file) || (isUntouched && !loaded.has(file));
    },
    failsInCopy: (id) => fails(inCopy?.get(id)) || (isCopyDead && !inCopy?.has(id)),
  };
}

export function sortTests(comparison: Comparison): TestLists {
  const { before, now, originals, flaky, evidence, byTest, wasHidden, failsInCopy } = comparison;
  const { command } = evidence.final;
  const lists: TestLists = { ...noTests(), flaky: [...flaky] };
  const unloaded = filesOf(before, ({ outcome }) => outcome === "unloaded");
  for (const test of now.values()) {
    const { id } = test;
    const first = before.get(id);
    if (flaky.has(id)) continue;
    if (fails(test)) lists[kindOfFailure(comparison, test)].push(id);
    else if (!passes(test)) continue;
    else if (fails(first) || (!first && unloaded.has(test.file) && wasHidden(test))) {
      const isOwnMerit = !originals || passes(originals.get(id)) || failsInCopy(id);
      if (isOwnMerit && !(evidence.isStartCopied && failsInCopy(id))) lists.fixed.push(id);
    } else if (!first && id !== command && !wasHidden(test)) lists.added.push(id);
  }
  // Tests that a new load error hides are broken too.
  const hiding = filesOf(now, ({ id, outcome }) => outcome === "unloaded" && !fails(before.get(id)));
  const hidden = idsOf(before, (test) => passes(test) && !now.has(test.id) && hiding.has(test.file));
  lists.broken = [...lists.broken, ...hidden.filter((id) => id !== command)];
  // A failure that no test of the same file took over, such as a hook's.
  const isMended = byTest && evidence.final.passed && lists.fixed.length === 0 && (evidence.originals?.passed ?? true);
  if (isMended && !(evidence.isStartCopied && failsInCopy(command)))
    lists.fixed = idsOf(before, ({ id, outcome }) => outcome === "unloaded" && !now.has(id));
  return { ...lists, ...onStartingCode(comparison, lists) };
}

/** Whether anything fails in `after` that did not in `before`. */
export function isWorse(before: CheckRun, after: CheckRun): boolean {
  return hasWorseTests(sortTests(compare({ start: before, final: after }, NO_TEST_CHANGES)));
}

export function noTests(): TestLists {
  const { level, doubts, ...lists } = noProof();
  return lists;
}

function kindOfFailure(comparison: Comparison, test: TestResult): "broken" | "oldFailures" | "newFailures" {
  const { before, evidence, wasHidden } = comparison;
  const { start, final } = evidence;
  const first = before.get(test.id);
  if (passes(first)) return "broken";
  // A check that was cut short says nothing of the tests that it never came to.
  if (!start || final.exitCode === null) return "newFailures";
  // Nor does one that failed only for want of its report.
  if (final.exitCode === 0 && !final.counts) return "newFailures";
  if (test.id === final.command && (first || !final.tests)) {
    const lostPasses = (final.counts?.passed ?? 0) < (start.counts?.passed ?? 0);
    const gainedFailures = !start.notes?.errors && (final.counts?.failed ?? 0) > (start.counts?.failed ?? Infinity);
    return lostPasses || gainedFailures ? "broken" : "oldFailures";
  }
  return fails(first) || (test.outcome === "failed" && wasHidden(test)) ? "oldFailures" : "newFailures";
}

/** Which new and edited tests show the work, by failing without it. */
function onStartingCode(
  { before, now, evidence, facts, byTest, flaky, failsInCopy }: Comparison,
  { added }: TestLists,
): Pick<TestLists, "failedBefore" | "unloadedBefore"> {
  const { control, final } = evidence;
  if (!control || control.exitCode === null) return { failedBefore: [], unloadedBefore: [] };
  const outcomes = outcomesOf(control, byTest);
  const isNew = new Set(added);
  const counts = (id: string): boolean => passes(now.get(id)) && !flaky.has(id) && !failsInCopy(id);
  const isEdited = ({ id, file }: TestResult): boolean =>
    passes(before.get(id)) && (byTest ? id !== final.command && mayBeEdited(file, facts) : true);
  const failedBefore = idsOf(
    outcomes,
    (test) => test.outcome === "failed" && counts(test.id) && (isNew.has(test.id) || isEdited(test)),
  );
  if (!byTest) return { failedBefore: evidence.start ? failedBefore : [], unloadedBefore: [] };

  const unloaded = filesOf(outcomes, ({ outcome }) => outcome === "unloaded");
  const loaded = filesOf(outcomes, ran);
  const newlyUnloaded = idsOf(outcomes, ({ id, outcome }) => outcome === "unloaded" && !fails(before.get(id)));
  const hasCrashed = !control.passed && !control.tests?.length;
  const didNotLoad = (id: string): boolean => {
    const { file } = now.get(id) as TestResult;
    if (outcomes.has(id) || !counts(id)) return false;
    if (unloaded.has(file) || facts.hasTestsInNewSource) return true;
    return !loaded.has(file) && (hasCrashed || newlyUnloaded.length > 0);
  };
  const unloadedBefore = added.filter(didNotLoad);
  return {
    failedBefore,
    unloadedBefore: added.length === 0 && facts.edited.length > 0 ? newlyUnloaded : unloadedBefore,
  };
}

/** Runners name a file from the check's own folder, or name only its package. */
export function mayBeEdited(file: string | undefined, { edited }: TestFacts): boolean {
  if (edited.length === 0) return false;
  return !isScript(file) || edited.some((path) => `/${path}`.endsWith(`/${file}`));
}

function findFlaky(runs: readonly Outcomes[], earlier: readonly Outcomes[]): Set<string> {
  const failed = [...runs, ...earlier].flatMap((outcomes) => idsOf(outcomes, fails));
  return new Set(failed.filter((id) => runs.some((outcomes) => passes(outcomes.get(id)))));
}

function filesOf(outcomes: Outcomes, picks: (test: TestResult) => boolean): Set<string | undefined> {
  const files = new Set<string | undefined>();
  for (const test of outcomes.values()) if (test.file !== undefined && picks(test)) files.add(test.file);
  return files;
}
