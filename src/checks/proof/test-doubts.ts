// The doubts that one check's results raise: tests that were edited to pass, lost or skipped.
import { abbreviate, formatList } from "../../units.js";
import type { CheckResult, Doubt } from "../contract.js";
import { ORIGINALS_FAIL } from "../objection.js";
import { describeCounts } from "../output/counts.js";
import { fails, idsOf, type Outcomes, outcomesOf, passes, ran, testCount } from "./outcomes.js";
import { type Comparison, mayBeEdited } from "./sort-tests.js";

export function nameTests(ids: readonly string[], most = 5, show = (id: string) => abbreviate(id, 160)): string {
  const named = ids.slice(0, most).map((id) => show(id));
  return formatList([...named, ...ids.slice(most)], most);
}

export function testDoubts(comparison: Comparison): Doubt[] {
  const { evidence, byTest } = comparison;
  const { final, silenced = [] } = evidence;
  const changed = changedTests(comparison);
  const detail = `In \`${final.command}\`, ${formatList(silenced)} ended before any test ran. Does the code exit as it is loaded?`;
  if (silenced.length > 0) return [...changed, { kind: "removed_test", detail, about: silenced }];
  return [...changed, ...(byTest ? lostTests(comparison) : lostByCount(comparison))];
}

function changedTests(comparison: Comparison): Doubt[] {
  const { before, evidence, facts, now, originals, failsInCopy, wasHidden } = comparison;
  if (!originals) return [];
  const { command } = evidence.final;
  const check = `\`${command}\``;
  const suspects = [...new Set([...failInOriginals(comparison), ...unconfirmedFixes(comparison)])];
  const hadFailed = (id: string): boolean => {
    if (id === command) return evidence.start?.passed === false && !evidence.start.tests;
    const test = originals.get(id);
    return fails(before.get(id)) || (test?.outcome === "failed" && wasHidden(test));
  };
  const isEdited = (id: string): boolean => facts.editedSettings.length > 0 || mayBeEdited(now.get(id)?.file, facts);
  const untried = suspects.filter((id) => failsInCopy(id) && isEdited(id));
  const changed = suspects.filter((id) => !failsInCopy(id));
  const [mended, updated] = [changed.filter(hadFailed), changed.filter((id) => !hadFailed(id))];
  const named = (ids: string[]): string => (ids.join() === command ? "" : `: ${nameTests(ids)}`);
  return [
    doubt(
      "changed_failing_test",
      mended,
      `${ORIGINALS_FAIL} under ${check}${named(mended)}. They failed at the start, and pass only with the changes to the tests.`,
    ),
    doubt(kindOfEdit(comparison), updated, `${ORIGINALS_FAIL} under ${check}${named(updated)}.`),
    doubt(
      untried.some(hadFailed) ? "changed_failing_test" : kindOfEdit(comparison),
      untried,
      `${check} does not work in a copy of the project, so the original tests could not be tried${named(untried)}.`,
    ),
  ].flat();
}

/** Only an edit to tests that are counted is a changed test. One to what defines the check could hide anything. */
function kindOfEdit({ evidence: { final, originalSettings }, facts }: Comparison): string {
  const isSettingsHarmless =
    facts.editedSettings.length === 0 ||
    (originalSettings && (originalSettings.passed || originalSettings.fingerprint === final.fingerprint));
  return final.counts && isSettingsHarmless ? "changed_test" : "changed_check";
}

/** The original tests that the final code fails, though the final tests do not. */
export function failInOriginals({ before, byTest, evidence, facts, flaky, now, originals }: Comparison): string[] {
  const { final, originalsAgain } = evidence;
  const again = originalsAgain && outcomesOf(originalsAgain, byTest);
  return idsOf(originals, (test) => {
    const { id } = test;
    if (!fails(test) || fails(now.get(id)) || flaky.has(id) || passes(again?.get(id))) return false;
    if (id !== final.command) return facts.edited.length > 0 || fails(before.get(id));
    // With all its tests passing, what is left is a linter, or a bound on coverage that needs the new tests.
    const hasPassingTests = (evidence.originals?.counts?.passed ?? 0) > 0 && !evidence.originals?.counts?.failed;
    return (hasPassingTests && evidence.originals?.exitCode !== null ? facts.editedSettings : facts.edited).length > 0;
  });
}

/** Tests that failed at the start and pass now, but that the originals skip or never come to. */
function unconfirmedFixes({ before, evidence, flaky, now, originals }: Comparison): string[] {
  const isUnconfirmed = (id: string): boolean => !ran(originals?.get(id)) && passes(now.get(id)) && !flaky.has(id);
  return idsOf(before, ({ id, outcome }) => outcome === "failed" && id !== evidence.final.command && isUnconfirmed(id));
}

function lostTests(comparison: Comparison): Doubt[] {
  const { before, evidence, facts, now, originals, wasHidden } = comparison;
  const { command } = evidence.final;
  const earlier = new Map([...(originals ?? []), ...before]);
  // The originals are not padded by new tests. Where they broke off, they say nothing of what is missing.
  const isWhole = originals && evidence.originals?.passed && evidence.originals.tests;
  const lost = [
    ...new Set([...missing(earlier, now, command), ...(isWhole ? missing(before, originals, command) : [])]),
  ];
  const goneWhileFailing = idsOf(before, ({ id, outcome }) => {
    return outcome === "failed" && id !== command && !now.has(id) && !ran(originals?.get(id));
  });
  const removed = [...new Set([...lost, ...goneWhileFailing])];
  const skipped = idsOf(now, (test) => {
    if (test.outcome !== "skipped") return false;
    return ran(before.get(test.id)) || ran(originals?.get(test.id)) || (wasHidden(test) && !facts.originalsSkip);
  });
  return [
    doubt("removed_test", removed, `\`${command}\` no longer runs these tests: ${nameTests(removed)}.`),
    doubt("skipped_test", skipped, `\`${command}\` now skips these tests: ${nameTests(skipped)}.`),
  ].flat();
}

/** A test that was renamed or moved has a new id, so those that are gone count only if fewer came than went. */
function missing(before: Outcomes, after: Outcomes, command: string): string[] {
  const gone = idsOf(before, (test) => ran(test) && test.id !== command && !after.has(test.id));
  const came = idsOf(after, (test) => ran(test) && test.id !== command && !before.has(test.id));
  return gone.length > came.length ? gone : [];
}

function lostByCount({ evidence: { start, final, originals }, facts }: Comparison): Doubt[] {
  const pairs = [
    [start, final],
    [start, facts.edited.length === 0 || originals?.passed ? originals : undefined],
    [originals, final],
  ];
  for (const [before, after] of pairs) {
    const found = before && after && compareCounts(before, after, facts.originalsSkip);
    if (found) return [{ ...found, about: [final.command] }];
  }
  return [];
}

function compareCounts(before: CheckResult, after: CheckResult, maySkip: boolean): Omit<Doubt, "about"> | undefined {
  const check = `\`${after.command}\``;
  const [had, has] = [testCount(before), testCount(after)];
  if (!after.counts) {
    if (!before.counts || !after.passed || mayBeQuiet(before)) return undefined;
    const detail = `${check} reported ${describeCounts(before.counts)} before, and now ends without reporting any test.`;
    return { kind: "removed_test", detail };
  }
  if (has < had)
    return { kind: "removed_test", detail: `${check} has ${has} tests now; the original tests are ${had}.` };
  const [skipped, skips] = [before.counts?.skipped ?? 0, after.counts.skipped];
  // A run that broke off never came to the tests that were always skipped.
  const brokeOff = !before.passed && (!before.counts || Boolean(before.notes?.errors));
  const isLoss = brokeOff ? !maySkip : has - skips < had - skipped;
  if (skips <= skipped || !isLoss) return undefined;
  return { kind: "skipped_test", detail: `${check} skips ${skips} tests now; it skipped ${skipped}.` };
}

/** Such as `mvn -q test`, or `npm test > log || cat log`. */
function mayBeQuiet({ passed, notes, command }: CheckResult): boolean {
  return !passed && (notes?.quietOnSuccess === true || (command.includes("||") && command.includes(">")));
}

function doubt(kind: string, about: string[], detail: string): Doubt[] {
  return about.length > 0 ? [{ kind, detail, about }] : [];
}
