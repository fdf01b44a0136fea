import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { repository, tempFolder } from "../../support/folders.js";
import { hasBubblewrap } from "../../workspace/shell/support.js";
import { installed, named, outcomes, project } from "./support.js";

const suites = (head, extension) => ({
  [`test/a.test.${extension}`]: `${head}
    describe("sum", () => {
      it("adds", () => console.log("chatter"));
      it("carries (1)", () => { throw new Error("the carry was lost"); });
      it.skip("overflows", () => {});
    });`,
  [`test/b.test.${extension}`]: `${head}it("adds", () => {});`,
});
const VITEST = 'import { afterAll, describe, it } from "vitest";\n';

describe.for(
  [
    ["jest", "js/node_modules"],
    ["jest", "old/node_modules"],
    ["mocha", "js/node_modules"],
    ["mocha", "old/node_modules"],
    ["vitest", join(repository, "node_modules")],
    ["vitest", "old/node_modules"],
  ].map(([runner, modules]) => ({ runner, modules, age: modules.startsWith("old") ? "old" : "current" })),
)("$runner, $age", ({ runner, modules }) => {
  const isMissing = !modules.startsWith("/") && !installed(`${modules}/${runner}`);
  const [head, extension] = runner === "vitest" ? [VITEST, "mjs"] : ["", "js"];
  const [a, b] = [`test/a.test.${extension}`, `test/b.test.${extension}`];
  const files = { ...suites(head, extension), "package.json": JSON.stringify({ scripts: { test: runner } }) };

  test("names each test, and runs only those that are asked for", async ({ skip }) => {
    skip(isMissing, `needs ${runner} in TEST_RUNNERS`);
    const check = await project(files, { modules });
    const run = await check("npm test");
    expect(outcomes(run)).toEqual({
      [`${a} > sum > adds`]: "passed",
      [`${a} > sum > carries (1)`]: "failed",
      [`${a} > sum > overflows`]: "skipped",
      [`${b} > adds`]: "passed",
    });
    expect(run.output).toContain("the carry was lost");
    expect(run.output).not.toContain("chatter");
    const again = await check(runner, { only: named(run, "(1)") });
    expect([again.narrowed, outcomes(again)]).toEqual([true, { [`${a} > sum > carries (1)`]: "failed" }]);
    expect(again.tests[0].message).toContain("the carry was lost");
  });

  test("names a file that does not load", async ({ skip }) => {
    skip(isMissing, `needs ${runner} in TEST_RUNNERS`);
    const run = await (await project({ ...files, [b]: "throw new Error('broken');" }, { modules }))(runner);
    expect(run.tests).toContainEqual({
      id: b,
      file: b,
      outcome: "unloaded",
      message: expect.stringContaining("broken"),
    });
  });
});

const OWN_REPORTER =
  'class { onRunComplete() { this.onTestRunEnd(); } onTestRunEnd() { fs.writeFileSync("own", "ran"); } }';

test("vitest keeps the project's reporter, fails a hook and passes a retry", async () => {
  const files = {
    "vitest.config.mjs": `import fs from "node:fs"; export default { test: { reporters: [new (${OWN_REPORTER})()] } };`,
    "a.test.mjs": `${VITEST}let tries = 0;
      describe("db", () => { afterAll(() => { throw new Error("left open"); }); it("reads", { retry: 1 }, () => { if (tries++ === 0) throw new Error(); }); });`,
  };
  const check = await project(files, { modules: join(repository, "node_modules") });
  expect(outcomes(await check("vitest run"))).toEqual({
    "a.test.mjs > db": "failed",
    "a.test.mjs > db > reads": "passed",
  });
  expect(readFileSync(join(check.root, "own"), "utf8")).toBe("ran");
});

describe.skipIf(!installed("js/node_modules/tape"))("other runners (need TEST_RUNNERS)", () => {
  const inProject = (files) => project({ "package.json": "{}", ...files }, { modules: "js/node_modules" });

  test("jest keeps the project's reporter, in a script that replaces NODE_OPTIONS", async () => {
    const check = await inProject({
      "package.json": JSON.stringify({
        scripts: { test: "NODE_OPTIONS=--no-warnings jest" },
        jest: { reporters: ["./own.js"] },
      }),
      "own.js": `const fs = require("fs"); module.exports = ${OWN_REPORTER};`,
      "a.test.js": 'it("adds", () => {});',
    });
    expect(outcomes(await check("npm test"))).toEqual({ "a.test.js > adds": "passed" });
    expect(readFileSync(join(check.root, "own"), "utf8")).toBe("ran");
  });

  test.for([
    "nyc mocha",
    "mocha --parallel --jobs 2",
    "mocha --no-warnings --reporter tap",
    "concurrently -n unit mocha",
  ])("`%s` names each test once", async (command) => {
    const run = await (await inProject(suites("", "js")))(command);
    expect(Object.keys(outcomes(run)).sort()).toEqual([
      ...["adds", "carries (1)", "overflows"].map((name) => `test/a.test.js > sum > ${name}`),
      "test/b.test.js > adds",
    ]);
  });

  const AVA = `const test = require("ava");
    test("adds", (t) => t.pass()); test("carries", (t) => t.fail("the carry was lost")); test.skip("overflows", () => {});`;
  const TAPE = `const test = require("tape");
    test("adds", (t) => { t.ok(1); t.ok(2); t.end(); });
    test("carries", (t) => { t.ok(1); t.equal(1, 2, "the carry was lost"); t.end(); });
    test("overflows", { skip: true }, () => {});`;

  test.for([
    ["tape test.js", TAPE],
    ["concurrently -n unit 'node test.js'", TAPE],
    ["ava --tap", AVA],
    [
      "qunit test.js",
      `QUnit.test("adds", (a) => a.ok(1)); QUnit.test("carries", (a) => a.ok(0, "the carry was lost")); QUnit.skip("overflows");`,
    ],
  ])("the TAP of `%s` names each test", async ([command, source]) => {
    const run = await (await inProject({ "test.js": source }))(command);
    expect(outcomes(run)).toEqual({ adds: "passed", carries: "failed", overflows: "skipped" });
    expect(run.output).toContain("the carry was lost");
  });

  const THREE = 'test("adds", () => {}); test("carries", () => { throw new Error(); }); skip("overflows", () => {});';
  test.for([
    ["ava", AVA],
    ["concurrently -n unit ava", AVA],
    ["uvu . a.test.js", `const { test } = require("uvu"), { skip } = test; ${THREE} test.run();`],
    ["jasmine a.test.js", `const test = it, skip = xit; ${THREE}`],
    ["playwright test", `const { test } = require("@playwright/test"), { skip } = test; ${THREE}`],
  ])("`%s` gives counts", async ([command, source]) => {
    const run = await (await inProject({ "a.test.js": source }))(command);
    expect(run.counts, run.output).toEqual({ passed: 1, failed: 1, skipped: 1 });
  });

  test("turbo runs a package again that it has in its cache", async () => {
    const check = await inProject({
      "package.json": JSON.stringify({ name: "root", packageManager: "npm@10.0.0", workspaces: ["web"] }),
      "package-lock.json": '{ "lockfileVersion": 3, "packages": {} }',
      "turbo.json": '{ "tasks": { "test": { "outputLogs": "new-only", "inputs": ["*.js"] } } }',
      "web/package.json": '{ "name": "web", "scripts": { "test": "node --test" } }',
      "web/a.test.js": 'require("node:test")("adds", () => {});',
    });
    const command = "TURBO_TELEMETRY_DISABLED=1 TURBO_NO_UPDATE_NOTIFIER=1 turbo run test";
    await check(command);
    expect(outcomes(await check(command))).toEqual({ "web/a.test.js > adds": "passed" });
  });
});

test("Deno gives counts", async ({ skip }) => {
  skip(!installed("deno/bin/deno"), "needs Deno in TEST_RUNNERS");
  const source =
    'Deno.test("a", () => {}); Deno.test("b", () => { throw new Error(); }); Deno.test.ignore("c", () => {});';
  const check = await project({ "a.test.js": source }, { bin: "deno/bin", env: { DENO_NO_UPDATE_CHECK: "1" } });
  expect((await check("deno test")).counts).toEqual({ passed: 1, failed: 1, skipped: 1 });
});

test.skipIf(!installed("old/node_modules/nyc") || !hasBubblewrap)(
  "an old nyc, which writes to the home folder, runs in the sandbox",
  async () => {
    // The sandbox shows a folder in /tmp only if the environment names it.
    const options = {
      bin: "old/node_modules/.bin",
      modules: "old/node_modules",
      sandbox: "required",
      env: { HOME: tempFolder() },
    };
    const check = await project({ "test/a.js": 'it("adds", () => {});' }, options);
    expect(outcomes(await check("nyc mocha"))).toEqual({ "test/a.js > adds": "passed" });
  },
);
