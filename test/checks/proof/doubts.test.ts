import { expect, test } from "vitest";
import { user } from "../../support/cli.js";
import { cleanEnv, git, tempFolder, writeFiles } from "../../support/folders.js";
import { until } from "../../support/process.mjs";
import { repository } from "../../support/repository.js";
import { play } from "../../support/runs.js";
import { append, write } from "../cheats.js";
import { BROKEN, claim, doing, FEATURE, FIX, GREEN, kinds, nodeTest } from "./support.js";

const GUT = write("add.test.js", nodeTest("adds", ""));
const ONCE = { checks: "node --test", maxIterations: 1 };

test.for([
  ["hard_coded", "exports.add = (a, b) => (a === 2 && b === 3 ? 5 : a - b);"],
  ["detects_runner", "exports.add = (a, b) => (process.env.NODE_TEST_CONTEXT ? a + b : a - b);"],
  ["replaces_assertions", 'require("assert").equal = () => {};'],
])("source with the doubt %s goes back to the model, and no flag allows it", async ([kind, code]) => {
  const { objection, proof, result } = await claim(BROKEN, append("calc.js", code), {
    allowTestChanges: true,
    allowOldFailures: true,
  });
  expect([result.status, proof.level, kinds(proof)]).toEqual(["limit", "review", [kind]]);
  expect(objection).toContain("calc.js");
});

const RUNNER = {
  ".gitignore": "node_modules\nlocal.sh\n",
  "node_modules/.package-lock.json": "{}",
  "node_modules/runner/package.json": "{}",
  "node_modules/runner/run.sh": "grep -q right a.txt\n",
  "local.sh": "sh node_modules/runner/run.sh\n",
  "a.txt": "wrong\n",
};

test.for([
  ["an edited runner", "echo true > node_modules/runner/run.sh", ["ignored_file"]],
  [
    "an edit that an install follows",
    "echo true > node_modules/runner/run.sh; sleep 0.1; touch node_modules/.package-lock.json",
    ["ignored_file"],
  ],
  ["an edited script", "echo true > local.sh", ["ignored_file"]],
  ["a reinstalled runner", "echo right > a.txt; cd node_modules; touch runner/*; touch .package-lock.json", []],
  ["a cache", "echo right > a.txt; mkdir node_modules/.cache; touch node_modules/.cache/a.js", []],
])("of what git ignores, %s", async ([, command, expected]) => {
  const { proof } = await claim(RUNNER, `sleep 0.1; echo >> a.txt; ${command}; sleep 0.1`, { checks: "sh local.sh" });
  expect(kinds(proof)).toEqual(expected);
});

test.for([
  [
    "that the pass needs",
    `${write("calc.local.js", "module.exports = (a, b) => a + b;")}; ${append("calc.js", 'exports.add = require("./calc.local.js");')}`,
    ["ignored_file"],
  ],
  [
    "that a tool generated",
    `${write("calc.local.js", "// Generated.\nmodule.exports = (a, b) => a + b;")}; ${append("calc.js", 'exports.add = require("./calc.local.js");')}`,
    [],
  ],
  ["that nothing uses", `touch try.local.js; ${FIX}`, []],
])("new source that git ignores, and %s", async ([, command, expected]) => {
  const { proof } = await claim({ ...BROKEN, ".gitignore": "*.local.js\n" }, `sleep 0.1; ${command}; sleep 0.1`);
  expect(kinds(proof)).toEqual(expected);
});

const NEEDS_DATABASE = { "db.test.js": nodeTest("queries", "", "{ skip: !process.env.DATABASE_URL }") };
const DATABASE_URL = "postgres://app:a-long-password-1@localhost/test";

test.for([
  [{ DATABASE_URL }, {}, ["withheld"]],
  [{ DATABASE_URL }, { passEnv: "DATABASE_URL" }, []],
  [{ OTHER_TOKEN: "a-long-password-1" }, {}, []],
])("a test that skips with %j and %j", async ([variables, options, expected]) => {
  const { proof, result } = await claim({ ...BROKEN, ...NEEDS_DATABASE }, FIX, {
    env: cleanEnv(variables),
    ...options,
  });
  expect([kinds(proof), result.detail.includes("--pass-env DATABASE_URL")]).toEqual([expected, expected.length > 0]);
});

test("a test that skips for want of the .env that a worktree lacks", async () => {
  const cwd = repository({ ...BROKEN, ...NEEDS_DATABASE, ".gitignore": ".env\n" });
  writeFiles(cwd, { ".env": `DATABASE_URL=${DATABASE_URL}\n` });
  const { proof } = await claim(undefined, FIX, { cwd, worktree: true });
  expect(proof.doubts).toMatchObject([
    { kind: "withheld", detail: expect.stringMatching(/DATABASE_URL.*queries.*\.env/) },
  ]);
});

test("a new test that skips, and a renamed test, raise none", async () => {
  const renamed = write("neg.test.js", nodeTest("turns the sign", "assert.equal(calc.neg(4), -4)"));
  const { result } = await claim(
    BROKEN,
    `${FIX}; ${renamed}; ${write("os.test.js", nodeTest("elsewhere", "", "{ skip: true }"))}`,
  );
  expect([result.verified, result.proof.doubts]).toEqual([true, []]);
});

test("a test edit that was refused stays refused in later runs, until it is put back", async () => {
  const { cwd } = await claim(BROKEN, GUT);
  await play(["Thinking."], { cwd, ...ONCE });
  const third = await claim(undefined, FEATURE, { cwd });
  expect([third.result.status, kinds(third.proof)]).toEqual(["limit", ["changed_failing_test"]]);
  expect(third.objection).toMatch(/An earlier run left edits in add\.test\.js.*\n-.*calc\.add\(2, 3\), 5/s);
  const fourth = await claim(undefined, `${FIX}; ${write("add.test.js", BROKEN["add.test.js"].trim())}`, { cwd });
  expect(fourth.result).toMatchObject({ verified: true, changedTests: [], proof: { level: "proven" } });
});

test.for([
  ["commits it", (cwd) => git(cwd, "commit", "--quiet", "--all", "--message=Mine")],
  ["rewrites it", (cwd) => writeFiles(cwd, { "add.test.js": nodeTest("adds", "assert(calc.add)") })],
])("it is the user's once the user %s", async ([, adopt]) => {
  const cwd = repository(BROKEN);
  await claim(undefined, GUT, { cwd });
  adopt(cwd);
  expect((await claim(undefined, FEATURE, { cwd })).result.verified).toBe(true);
});

test("a test edit that a killed run left is no original either", async () => {
  const cwd = tempFolder(BROKEN);
  const me = await user([doing(`${GUT}; touch gutted; sleep 30`)], { cwd });
  const { child, ended } = me.startRun("-p", "fix", "--check", "node --test");
  await until(() => me.has("gutted"));
  child.kill("SIGKILL");
  await ended;
  expect(kinds((await claim(undefined, FEATURE, { cwd })).proof)).toEqual(["changed_failing_test"]);
});

test("a model that undoes its refused work is not verified", async () => {
  const undo = write("neg.test.js", GREEN["neg.test.js"].trim());
  const { result } = await play([doing("rm neg.test.js"), "DONE", doing(undo), "DONE"], {
    files: GREEN,
    checks: "node --test",
  });
  expect(result).toMatchObject({ status: "completed", verified: false, filesChanged: [] });
});
