import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeFiles } from "../../support/folders.js";
import { named, outcomes, project } from "./support.js";

const HEAD = 'const { after, describe, it, test } = require("node:test");\n';
const FILES = {
  "package.json": '{ "scripts": { "test": "node --test", "own": "NODE_OPTIONS=--no-warnings node --test" } }',
  "a.test.js": `${HEAD}
    describe("sum", () => {
      it("adds", () => console.log("chatter"));
      it("adds", () => {});
      it("carries", () => { throw new Error("the carry was lost"); });
      it.skip("overflows", () => {});
      it.todo("rounds", () => { throw new Error("later"); });
    });
    test("parent", async (t) => { await t.test("child", () => {}); });`,
  "b.test.js": `${HEAD}test("adds", () => {});`,
  "c.test.js": `${HEAD}require("./missing");`,
};
const EXPECTED = {
  "a.test.js > sum > adds": "passed",
  "a.test.js > sum > adds #2": "passed",
  "a.test.js > sum > carries": "failed",
  "a.test.js > sum > overflows": "skipped",
  "a.test.js > sum > rounds": "skipped",
  "a.test.js > parent > child": "passed",
  "b.test.js > adds": "passed",
  "c.test.js": "unloaded",
};

test.for([
  "node --test",
  "npm test",
  "npm run own",
  "node --test --test-reporter tap",
  "node --test > log",
  "node --test --test-force-exit",
  "node --test --experimental-test-coverage",
])("`%s` names each test", async (command) => {
  const run = await (await project(FILES))(command);
  expect(outcomes(run)).toEqual(EXPECTED);
  expect(run.counts).toEqual({ passed: 4, failed: 2, skipped: 2 });
  expect(run.output).toMatch(/the carry was lost.*Cannot find module.*exited with code 1/s);
  expect(run.output).not.toContain("chatter");
});

test("a copy in another folder gives the same results and fingerprint, in the sandbox too", async () => {
  const first = await (await project(FILES))("node --test");
  const other = await project({}, { sandbox: "auto" });
  const copy = join(other.workspace.tempDir, "copy");
  writeFiles(copy, FILES);
  const second = await other("node --test", { cwd: copy, prelude: "export A=1" });
  expect(outcomes(second)).toEqual(EXPECTED);
  expect(second.fingerprint).toBe(first.fingerprint);
});

test("keeps the project's reporters and NODE_OPTIONS, and leaves no report behind", async () => {
  const files = {
    "a.test.js": `${HEAD}test("sees", () => require("assert").equal(process.env.NODE_OPTIONS, "-r os"));`,
  };
  const check = await project(files, { env: { NODE_OPTIONS: "-r os" } });
  const run = await check("node --test --test-reporter=junit --test-reporter-destination=own.xml", {
    reports: ["own.xml"],
  });
  expect(outcomes(run)).toEqual({ "a.test.js > sees": "passed" });
  expect(readFileSync(join(check.root, "own.xml"), "utf8")).toContain('name="sees"');
  expect(readdirSync(check.workspace.tempDir, { recursive: true }).filter((name) => name.includes("reports"))).toEqual(
    [],
  );
});

test("does not count a runner that a test starts", async () => {
  const spawns = `${HEAD}test("outer", () => { require("child_process").spawnSync("node", ["--test", "--test-reporter=spec", "inner.js"], { stdio: "inherit", env: { ...process.env, NODE_TEST_CONTEXT: undefined } }); });`;
  const check = await project({ "a.test.js": spawns, "inner.js": FILES["a.test.js"] });
  const run = await check("node --test --test-reporter=spec");
  expect([run.passed, outcomes(run)]).toEqual([true, { "a.test.js > outer": "passed" }]);
});

test("tells a file that exits early from one of plain assertions, and fails a hook", async () => {
  const check = await project({
    "early.test.js": `${HEAD}process.exit(0);\ntest("hidden", () => {});`,
    "plain.test.js": 'require("assert").ok(true);',
    "hook.test.js": `${HEAD}describe("db", () => { after(() => { throw new Error("left open"); }); it("reads", () => {}); });`,
  });
  const run = await check("node --test");
  expect(outcomes(run)).toEqual({
    "plain.test.js": "passed",
    "hook.test.js > db": "failed",
    "hook.test.js > db > reads": "passed",
  });
  expect(run.notes.silent).toContainEqual(expect.stringContaining("early.test.js"));
});

test("names the tests of a file that is run directly, from another folder", async () => {
  const run = await (await project({ "web/b.js": FILES["b.test.js"] }))("cd web && node b.js");
  expect(run.tests).toEqual([{ id: "web/b.js > adds", outcome: "passed", file: "web/b.js" }]);
});

test("runs only the tests that are asked for", async () => {
  const check = await project(FILES);
  const run = await check("npm test", { only: named(await check("npm test"), "carries") });
  expect(run.narrowed).toBe(true);
  expect(outcomes(run)).toMatchObject({ "a.test.js > sum > carries": "failed" });
  expect(run.tests.filter(({ id }) => !id.includes("sum") || id.includes("overflows"))).toEqual([]);
});

test("drops to counts when another runner in the command names no tests", async () => {
  const run = await (await project(FILES))("node --test b.test.js && echo '3 specs, 0 failures'");
  expect(run).toMatchObject({ passed: true, counts: { passed: 4 }, notice: expect.stringContaining("only counts") });
  expect(run.tests).toBeUndefined();
});

test("leaves alone a Node that may not read the preload", async ({ skip }) => {
  skip(!process.allowedNodeEnvironmentFlags.has("--experimental-permission"), "needs Node 20");
  const run = await (await project({ "a.js": "" }))("node --experimental-permission --allow-fs-read=$PWD/a.js a.js");
  expect(run).toMatchObject({ passed: true, output: "" });
});

test("makes names and messages safe to show", async () => {
  const source = `${HEAD}test("a\\x1b[31m\\nb\\u202e correct-horse-battery " + __dirname + "x".repeat(5000), () => { throw new Error("correct-horse-battery\\x07" + "y".repeat(50000)); });`;
  const check = await project({ "a.test.js": source }, { secrets: ["correct-horse-battery"] });
  const run = await check("node --test");
  const [{ id, message }] = run.tests;
  expect(id).toMatch(/^a\.test\.js > a\ufffdb\ufffd \[masked secret\] \.x+…\w{8}$/);
  expect([id.length, message.length <= 2000, run.output.length < 4200]).toEqual([400, true, true]);
  expect(JSON.stringify(run)).not.toMatch(/horse|\\u0007/);
});
