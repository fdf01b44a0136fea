import { describe, expect, test } from "vitest";
import { digestFailures } from "../../../src/checks/results/digest.js";
import { mayRunTests } from "../../../src/checks/strict-command.js";
import { tempFolder } from "../../support/folders.js";
import { onPath, outcomes, project } from "./support.js";

const PASSING = '<testsuite name="sum"><testcase classname="Sum" name="adds"/></testsuite>';
const MIXED = `<?xml version="1.0"?>
<testsuites><testsuite name="all"><testsuite name="sum" file="sum.php">
<testcase classname="sum" name="adds é"><system-out>chatter</system-out><flakyFailure message="once"/></testcase>
<testcase classname="sum" name="carries"><failure message="the carry"><![CDATA[the carry
was lost]]>&#27;</failure></testcase>
<testcase classname="sum" name="overflows"><skipped/></testcase>
</testsuite></testsuite></testsuites>`;
const reports = ["out/*.xml"];
const WRITE = "mkdir -p out && cp source out/r.xml";

describe("a JUnit file that the user names", () => {
  test.for([
    ["as it is", MIXED],
    ["with a BOM and CRLF", `\ufeff${MIXED.replaceAll("\n", "\r\n")}`],
    ["in UTF-16LE", Buffer.from(`\ufeff${MIXED}`, "utf16le")],
    ["in UTF-16BE", Buffer.from(`\ufeff${MIXED}`, "utf16le").swap16()],
  ])("is read %s, and fails the check at exit code 0", async ([, source]) => {
    const run = await (await project({ source }))(WRITE, { reports });
    expect(run.tests).toEqual([
      { id: "sum.php > sum > adds é", file: "sum.php", outcome: "passed" },
      { id: "sum.php > sum > carries", file: "sum.php", outcome: "failed", message: "the carry\nwas lost" },
      { id: "sum.php > sum > overflows", file: "sum.php", outcome: "skipped" },
    ]);
    expect(run.output).toMatch(
      /^FAILED sum.php > sum > carries\n.*but tests failed \(1 passed, 1 failed, 1 skipped\)\.$/s,
    );
  });

  test("passes a check only with exit code 0", async () => {
    const check = await project({ source: PASSING });
    expect((await check(WRITE, { reports })).passed).toBe(true);
    expect(await check(`${WRITE}; echo lint error; exit 2`, { reports })).toMatchObject({
      passed: false,
      output: expect.stringContaining("lint error"),
    });
  });

  test.for([
    ["missing", "rm out/r.xml"],
    ["stale", "true"],
    ["cut off", "head -c 60 source > out/r.xml"],
    ["larger than 64 MB", "dd if=/dev/null of=out/r.xml bs=1048576 seek=65 2>/dev/null"],
    ["not a plain file", "rm out/r.xml && mkfifo out/r.xml"],
    ["links out", "ln -sf OUTSIDE/r.xml out/r.xml"],
    ["not well-formed", "cp entities out/r.xml"],
    ["not a JUnit report", "echo '<html/>' > out/r.xml"],
    ["no test", "echo '<testsuites/>' > out/r.xml"],
  ])("yields no pass, and the notice says: %s", async ([notice, spoil]) => {
    const entities = `<!DOCTYPE a [<!ENTITY name "adds">]>${PASSING.replace("adds", "&name;")}`;
    const command = spoil.replace("OUTSIDE", tempFolder({ "r.xml": PASSING }));
    const run = async (line) => (await project({ source: PASSING, entities, "out/r.xml": PASSING }))(line, { reports });
    const alone = await run(command);
    expect(alone).toMatchObject({ passed: false, exitCode: 0, notice: expect.stringContaining(notice) });
    expect(alone.tests).toBeUndefined();
    expect(await run(`${command} && echo '2 specs, 0 failures'`)).toMatchObject({ passed: true, notice: alone.notice });
  });

  test("is not used if the output counts more tests", async () => {
    const run = await (await project({ source: PASSING }))(`${WRITE} && echo '2 specs, 0 failures'`, { reports });
    expect([run.tests, run.counts.passed, run.notice]).toEqual([
      undefined,
      2,
      expect.stringContaining("no runner named"),
    ]);
  });

  test("gives ids to ctest, which has counts without it", async ({ skip }) => {
    skip(!onPath("ctest"), "needs ctest");
    const tests =
      'add_test(adds true)\nadd_test(carries false)\nadd_test(overflows sh -c "exit 7")\nset_tests_properties(overflows PROPERTIES SKIP_RETURN_CODE 7)\n';
    const check = await project({ "CTestTestfile.cmake": tests });
    expect((await check("ctest")).counts).toEqual({ passed: 1, failed: 1, skipped: 1 });
    expect(outcomes(await check("ctest --output-junit r.xml", { reports: ["r.xml"] }))).toEqual({
      adds: "passed",
      carries: "failed",
      overflows: "skipped",
    });
  });
});

describe("TAP", () => {
  const read = async (text) => (await project({ tap: text }))("cat tap");

  test("names the leaves of several documents among other output", async () => {
    const nested =
      "TAP version 14\n# Subtest: sum\n    ok 1 - adds\n    not ok 2 - rounds # TODO\n    1..2\nok 1 - sum\n1..1\n";
    const run = await read(`building\n${nested}ok then\n1..2\nok 1 trims\nnot ok 2 pads\n# on the wrong side\n`);
    expect(outcomes(run)).toEqual({
      "sum > adds": "passed",
      "sum > rounds": "skipped",
      trims: "passed",
      pads: "failed",
    });
    expect([run.passed, run.output]).toEqual([false, expect.stringContaining("on the wrong side")]);
  });

  test.for(["1..2\nok 1 adds\n", "TAP version 13\nok 1 adds\n"])("yields no pass when cut off: %j", async (text) => {
    expect(await read(text)).toMatchObject({ passed: false, notice: expect.stringContaining("cut off") });
  });

  test("is not seen in a line that happens to begin with ok", async () => {
    const run = await read("ok 1 file checked\n");
    expect([run.passed, run.tests, run.notice]).toEqual([true, undefined, undefined]);
  });
});

test("a digest stays small, and says how many failures it leaves out", () => {
  const tests = Array.from({ length: 500 }, (_, n) => ({
    id: `test ${n}`,
    outcome: "failed",
    message: `why ${n}\n`.repeat(200),
  }));
  const digest = digestFailures([{ id: "fine", outcome: "passed" }, ...tests]);
  expect(digest).toMatch(/^FAILED test 0\n {2}why 0\n.*FAILED test 20\n.*and \d+ more\.$/s);
  expect(digest.length).toBeLessThanOrEqual(3800);
});

test.for([
  ["test -f a && ! grep -q TODO a 2>&1", false],
  ["true", false],
  ["test -f a && make", true],
  ['test -z "$(make)"', true],
])("`%s` may run tests: %s", ([command, expected]) => expect(mayRunTests(command)).toBe(expected));
