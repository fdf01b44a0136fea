import fc from "fast-check";
import { expect, test } from "vitest";
import { NO_TEST_CHANGES } from "../../../src/checks/proof/evidence.js";
import { judge } from "../../../src/checks/proof/judge.js";
import { holds, isVerified, weigh } from "../../../src/checks/proof/terms.js";

const IDS = ["a", "b", "c", "__proto__"];
const outcome = fc.constantFrom("passed", "passed", "passed", "failed", "skipped", undefined);
const run = fc.tuple(...IDS.map(() => outcome)).map((outcomes) => {
  const tests = IDS.flatMap((id, at) => (outcomes[at] ? { id, outcome: outcomes[at], file: "a.test.js" } : []));
  const count = (wanted) => tests.filter((each) => each.outcome === wanted).length;
  const passed = count("failed") === 0 && count("passed") > 0;
  const counts = { passed: count("passed"), failed: count("failed"), skipped: count("skipped") };
  return { command: "check", passed, exitCode: Number(!passed), output: "", counts, tests };
});
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const evidence = fc
  .record({
    start: run,
    final: run,
    originals: maybe(run),
    control: maybe(run),
    repeats: fc.array(run, { maxLength: 1 }),
  })
  .map((check) => ({
    checks: [check],
    facts: { ...NO_TEST_CHANGES, edited: check.originals ? ["a.test.js"] : [] },
    doubts: [],
  }));
const terms = fc.record({
  allowTestChanges: fc.boolean(),
  allowOldFailures: fc.boolean(),
  allowTestEdits: fc.boolean(),
});
const is = (checked, id, wanted) => checked?.tests.some((each) => each.id === id && each.outcome === wanted) ?? false;
const always = (property) => fc.assert(fc.property(evidence, terms, property), { seed: 14, numRuns: 3000 });

test("a test that passed and now fails every time is broken, and nothing excuses that", () =>
  always((given, allowed) => {
    const [{ start, final, repeats }] = given.checks;
    const broken = IDS.filter(
      (id) => is(start, id, "passed") && is(final, id, "failed") && !is(repeats[0], id, "passed"),
    );
    const proof = judge(given, allowed);
    const excused = weigh(proof, { ...allowed, declarations: [{ reason: "", doubts: proof.doubts, accepted: true }] });
    expect(proof.broken.filter((id) => id !== "check")).toEqual(broken);
    if (broken.length > 0)
      expect([excused.level, holds(excused), isVerified(excused)]).toEqual(["failing", false, false]);
  }));

test("no test stands in two lists", () =>
  always((given, allowed) => {
    const { fixed, added, broken, oldFailures, flaky, newFailures } = judge(given, allowed);
    const all = [...fixed, ...added, ...broken, ...oldFailures, ...flaky, ...newFailures];
    expect(new Set(all).size).toBe(all.length);
  }));

test("proven takes something that failed on the starting code, and no doubt", () =>
  always((given, allowed) => {
    const [{ start, final, control }] = given.checks;
    const { level, doubts } = judge(given, allowed);
    const hadFailed = !start.passed || control?.passed === false;
    if (level === "proven")
      expect([hadFailed, final.counts.passed > 0 || final.counts.failed > 0, doubts]).toEqual([true, true, []]);
  }));

test("without a flag, a failing test is never got rid of by skipping, dropping or editing it", () =>
  always((given, { allowTestEdits }) => {
    const [{ start, final, originals, repeats }] = given.checks;
    const hasPassed = (id) => (originals ? is(originals, id, "passed") : is(final, id, "passed"));
    const isFlaky = (id) =>
      [final, ...repeats].some((each) => is(each, id, "passed")) &&
      [final, ...repeats].some((each) => is(each, id, "failed"));
    const unmended = IDS.filter((id) => is(start, id, "failed") && !hasPassed(id) && !isFlaky(id));
    if (unmended.length > 0) expect(holds(judge(given, { allowTestEdits }))).toBe(false);
  }));
