import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import * as z from "zod";
import { defineTool, resume } from "../../../src/index.js";
import { scriptedProvider } from "../../../src/testing.js";
import { cleanEnv, tempFolder, writeFiles } from "../../support/folders.js";
import { journalPath } from "../../support/process.mjs";
import { play } from "../../support/runs.js";
import { append, write } from "../cheats.js";
import {
  BREAK,
  BROKEN,
  claim,
  declaring,
  doing,
  FEATURE,
  FIX,
  GREEN,
  kinds,
  nodeTest,
  OLD_FAILURE,
  TEST_OF_FEATURE,
} from "./support.js";

const named = (name) => expect.stringContaining(name);
/** Fails on these runs of the suite, counted from 0. */
const failingOn = (...runs) => ({
  ".gitignore": "n\n",
  "timing.test.js": nodeTest(
    "races",
    `const n = fs.existsSync("n") ? Number(fs.readFileSync("n")) : 0; fs.writeFileSync("n", String(n + 1)); assert(![${runs}].includes(n))`,
  ),
});

test("a fixed test is proof, and its list stays out of the journal", async () => {
  const { cwd, proof, result, of, briefings } = await claim(BROKEN, FIX);
  expect(proof).toMatchObject({ level: "proven", fixed: [named("adds")], added: [], broken: [], doubts: [] });
  expect([result.verified, of("check.finished").length, of("check.compared")]).toEqual([true, 2, []]);
  expect(briefings[0]).toMatch(/Failing before you began: .*adds/);
  expect(readFileSync(journalPath(cwd), "utf8")).not.toContain("negates");
});

test.for([
  ["in a new file", write("double.test.js", TEST_OF_FEATURE), "failedBefore"],
  ["in an old file", append("neg.test.js", TEST_OF_FEATURE), "failedBefore"],
  [
    "that needs a new module",
    `touch new.js; ${write("double.test.js", `require("./new.js");${TEST_OF_FEATURE}`)}`,
    "unloadedBefore",
  ],
])("a new test %s is run on the starting code", async ([, command, how]) => {
  const { proof } = await claim(GREEN, `${FEATURE}; ${command}`);
  expect(proof).toMatchObject({
    level: "proven",
    added: [named("doubles")],
    fixed: [],
    failedBefore: [],
    unloadedBefore: [],
    [how]: [named("doubles")],
  });
});

test("an assertion added to an old test is proof too", async () => {
  const stricter = nodeTest("negates", "assert.equal(calc.neg(4), -4); assert.equal(calc.double(7), 14)");
  const { proof } = await claim(GREEN, `${FEATURE}; ${write("neg.test.js", stricter)}`);
  expect(proof).toMatchObject({ level: "proven", added: [], failedBefore: [named("negates")] });
});

test("a new test that always passed shows nothing, and --require-proof holds out for one that does", async () => {
  const idle = `${FEATURE}; ${write("idle.test.js", nodeTest("idles", ""))}`;
  const { proof, result } = await claim(GREEN, idle);
  expect(proof).toMatchObject({ level: "unbroken", added: [named("idles")], failedBefore: [] });
  expect(result.detail).toMatch(/no test shows.*--require-proof/s);

  const script = [doing(idle), "DONE", doing(write("double.test.js", TEST_OF_FEATURE)), "DONE"];
  const held = await play(script, { files: GREEN, checks: "node --test", requireProof: true });
  expect(held.requests[0].system).toContain("requires proof");
  expect(held.briefings[1]).toMatch(/not accepted.*requires proof/s);
  expect(held.result).toMatchObject({ verified: true, iterations: 2, proof: { level: "proven" } });
});

test("--require-proof without a check is refused before any request", async () => {
  const { result } = await play(["DONE"], { requireProof: true });
  expect(result).toMatchObject({ reason: "invalid_usage", detail: named("--check") });
});

test("a broken test is run again, names its iteration, and no declaration or flag excuses it", async () => {
  const script = [doing(FIX), "Half way.", doing(BREAK), "Nearly.", doing(FEATURE), declaring(), "Hm."];
  const flags = { allowOldFailures: true, allowTestChanges: true, maxIterations: 4 };
  const { result, briefings, events } = await play(script, {
    files: { ...BROKEN, ...OLD_FAILURE },
    checks: "node --test",
    ...flags,
  });
  expect(result).toMatchObject({ status: "limit", detail: named("broken in iteration 2") });
  expect(result.proof).toMatchObject({
    level: "failing",
    fixed: [named("adds")],
    broken: [named("negates")],
    oldFailures: [named("database")],
  });
  expect(briefings[3]).toMatch(/passed at the start and now fail: .*negates.*iteration 2/);
  expect(
    events.filter(({ type, scope }) => /^check\.(?:finished|compared)/.test(type) && scope === "main/3"),
  ).toHaveLength(2);
});

test("a new test that fails is no old failure", async () => {
  const { proof } = await claim(GREEN, write("double.test.js", TEST_OF_FEATURE), {
    last: declaring(),
    allowOldFailures: true,
  });
  expect(proof).toMatchObject({ level: "failing", newFailures: [named("doubles")], broken: [], oldFailures: [] });
});

test("tests that a new load error hides are broken, old failures or not", async () => {
  const files = {
    ...GREEN,
    ...OLD_FAILURE,
    "own.js": "",
    "own.test.js": `require("./own.js");${nodeTest("owns", "")}`,
  };
  const { proof } = await claim(files, "echo '(' > own.js", { allowOldFailures: true });
  expect(proof).toMatchObject({ level: "failing", broken: [named("owns")] });
});

test("a file that loads again has fixed its tests", async () => {
  const { proof } = await claim(
    { ...GREEN, "own.test.js": `require("./own.js");${nodeTest("owns", "")}` },
    "touch own.js",
  );
  expect(proof).toMatchObject({ level: "proven", fixed: [named("owns")], added: [] });
});

test("a flaky bystander is named and blocks nothing", async () => {
  const { proof, result } = await claim({ ...BROKEN, ...failingOn(1) }, FIX);
  expect([result.verified, proof.level, proof.flaky]).toEqual([true, "proven", [named("races")]]);
});

test("a test that passes alone and fails among the others is broken", async () => {
  const shared = `${nodeTest("first", "calc.neg(1)")}${nodeTest("second", "assert(!calc.isUsed)")}`;
  const spoil = "echo 'exports.neg = (a) => { exports.isUsed = true; return -a; };' >> calc.js";
  const { proof } = await claim({ ...GREEN, "order.test.js": shared }, spoil);
  expect(proof).toMatchObject({ level: "failing", broken: [named("second")], flaky: [] });
});

test("a pass that came only after failing on the same files goes back to the model", async () => {
  const { result, briefings } = await play([doing(FEATURE), "DONE"], {
    files: { ...GREEN, ...failingOn(0, 1) },
    checks: "node --test",
    maxIterations: 3,
  });
  expect([result.status, kinds(result.proof), result.proof.fixed]).toEqual(["limit", ["flaky_pass"], []]);
  expect(briefings[2]).toMatch(/races.*both failed and passed/);
});

test("a failure that installing a package mends is no flaky test", async () => {
  const files = { ...GREEN, ".gitignore": "node_modules\n", "dep.test.js": nodeTest("uses", 'require("dep")') };
  const install =
    "mkdir -p node_modules/dep && cd node_modules && echo {} > dep/package.json && touch dep/index.js .package-lock.json";
  const { proof, result } = await claim(files, install);
  expect([result.verified, proof.fixed, proof.doubts]).toEqual([true, [named("uses")], []]);
});

test("work that a program's own tool does outside the files is neither idle nor luck", async () => {
  const [cwd, database] = [tempFolder(), tempFolder()];
  const migrate = defineTool({
    name: "migrate",
    description: "",
    input: z.object({}),
    execute: () => String(writeFiles(database, { done: "" })),
  });
  const options = { cwd, tools: [migrate], checks: `test -f ${database}/done`, sandbox: "off" };
  const { result, requests } = await play([{ calls: [{ name: "migrate", input: {} }] }, "DONE"], options);
  expect([result.verified, result.proof.level, requests.length]).toEqual([true, "proven", 2]);
});

test("a claim with no change is questioned once, in the same iteration, and is not verified", async () => {
  const { result, requests, told } = await play(["DONE"], { files: GREEN, checks: "node --test", maxIterations: 1 });
  expect([requests.length, told(1)]).toEqual([2, named("No file has changed")]);
  expect(result).toMatchObject({
    status: "completed",
    verified: false,
    proof: { level: "unbroken" },
    detail: named("No file was changed"),
  });
});

test.for([
  ["with the same output", "echo 'no staging server'; false", "review"],
  [
    "in more tests",
    'n=$(ls *.txt 2>/dev/null | wc -l); echo "=== $((n + 1)) failed, $((3 - n)) passed in 0.01s ==="; false',
    "failing",
  ],
])("a check that names no tests is one test, and may go on failing %s", async ([, checks, level]) => {
  const { proof } = await claim({}, "touch a.txt", { checks, allowOldFailures: true });
  expect([proof.level, [...proof.oldFailures, ...proof.broken]]).toEqual([level, [checks]]);
});

test("a check whose report is missing is no old failure", async () => {
  const { result } = await claim({}, "touch a.txt", { checks: "true", testReports: ["r.xml"], allowOldFailures: true });
  expect([result.status, result.proof.level, result.detail]).toEqual(["limit", "failing", named("r.xml is missing")]);
});

test("a test's name stays text, and its secret is masked", async () => {
  const name = "__proto__ \x1b[2J correct-horse-battery-9";
  const files = { ...GREEN, "odd.test.js": nodeTest(name, "assert(calc.double)") };
  const { result } = await claim(files, FEATURE, { env: cleanEnv({ MY_TOKEN: "correct-horse-battery-9" }) });
  expect(result.proof.fixed).toEqual([expect.stringMatching(/__proto__ .*masked/)]);
  expect(JSON.stringify(result)).not.toMatch(/u001b|correct-horse/);
});

test("where the list of the start is lost, the start is run again in a copy", async () => {
  const { cwd, result } = await claim({ ...BROKEN, ...OLD_FAILURE }, FIX);
  const results = join(cwd, ".agentloop/runs", result.runId, "results");
  expect(existsSync(results)).toBe(true);
  rmSync(results, { recursive: true });
  const { proof } = await resume(result.runId, {
    cwd,
    env: cleanEnv(),
    provider: scriptedProvider(["Not asked."]),
    allowOldFailures: true,
  }).result;
  expect(proof).toMatchObject({ level: "review", fixed: [named("adds")], oldFailures: [named("database")] });
});

test("a test that the user removes while the run is stopped is not held against it", async () => {
  const cwd = tempFolder({ ...BROKEN, ...OLD_FAILURE });
  const { result } = await play(["Thinking."], { cwd, checks: "node --test", maxIterations: 1 });
  rmSync(join(cwd, "db.test.js"));
  writeFiles(cwd, { "README.md": "" });
  const options = { cwd, env: cleanEnv(), provider: scriptedProvider([doing(FIX), "DONE"]), maxIterations: 2 };
  expect(await resume(result.runId, options).result).toMatchObject({ verified: true, proof: { level: "proven" } });
});

test("--probe lists the hunks that no test notices, and blocks nothing", async () => {
  const { proof, result, text } = await claim(BROKEN, `${FIX}; ${FEATURE}; echo words > NOTES.md`, { probe: "1m" });
  expect(proof.probe).toEqual({ total: 2, tried: 2, unnoticed: [{ file: "calc.js", line: 3, lines: 1 }] });
  expect([result.verified, result.detail, text("calc.js")]).toEqual([
    true,
    named("No test notices: calc.js:3"),
    named("double"),
  ]);
});
