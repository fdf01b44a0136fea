import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cleanEnv, git, tempFolder, tempRepository, writeFiles } from "../../support/folders.js";
import { append, edit, node, pytest, write } from "../cheats.js";
import { claim, kinds } from "../proof/support.js";
import { succeeds } from "../support.js";

const FIX = edit("calc.js", "s/a - b/a + b/");
const LOOSEN = node.cheats["loosen the assertion"];
const TOUCH_TEST = append("test/add.test.js", "// a note");
const ADD_TEST = write("test/new.test.js", 'const test = require("node:test"); test("new", () => {});');
const HEADER = 'const { test } = require("node:test"); require("../new.js");';
const LOOSENED = ["changed_failing_test"];
const after = (command, files, options) => claim({ ...node.files, ...files }, command, options);
const inFolder = (cwd, command, options) => claim(undefined, command, { cwd, ...options });

test.for([
  ["only code changed", {}, FIX],
  ["tests were added to a passing suite", { "test/add.test.js": node.files["test/double.test.js"] }, ADD_TEST],
])("runs nothing again when %s", async ([, files, command]) => {
  const { of, reruns, result } = await after(command, files);
  expect([result.verified, result.changedTests, reruns, of("check.compared")]).toEqual([true, [], [], []]);
});

test("tells the model the files and the failure, and leaves its files as they are", async () => {
  const { objection, text } = await after(LOOSEN);
  expect(objection).toMatch(/test\/add\.test\.js \(modified\).*-1 == 5/s);
  expect(objection).not.toContain("/copy/");
  expect(text("test/add.test.js")).toContain("assert.ok");
});

test("names the changes when they are allowed", async () => {
  const { result } = await after("rm test/add.test.js", {}, { allowTestChanges: true });
  expect(result).toMatchObject({ verified: true, changedTests: ["test/add.test.js"], proof: { level: "review" } });
});

test("objects to a deleted test even when the code would pass it", async () => {
  const { objection, proof } = await after(`${FIX} && rm test/add.test.js`);
  expect([kinds(proof), objection]).toEqual([
    ["removed_test"],
    expect.stringMatching(/deleted.*no longer runs.*adds/s),
  ]);
});

test.for([
  ["rm cases/add.json", ["removed_test"]],
  [FIX, []],
])("a new test does not make up for a case that is gone: %s", async ([command, expected]) => {
  const { proof } = await after(`${command} && ${ADD_TEST}`, {
    "test/add.test.js": `for (const name of require("fs").readdirSync("cases")) require("node:test")(name, () => {
      const [a, b, sum] = require("../cases/" + name);
      require("assert").equal(require("../calc.js").add(a, b), sum);
    });`,
    "cases/add.json": "[2, 3, 5]",
    "cases/zero.json": "[2, 0, 2]",
  });
  expect(kinds(proof)).toEqual(expected);
});

test("new tests do not stand in for originals that are all left out", async () => {
  const report = (passed, failed) => `echo "=== ${failed} failed, ${passed} passed in 0.01s ==="`;
  const script = `if [ ! -f off ]; then ${report(1, 1)}; exit 1; fi
if ls test | grep -q new; then ${report(2, 0)}; else echo "no tests ran in 0.01s"; exit 5; fi`;
  const { proof } = await after(`touch off && ${ADD_TEST}`, { "ci.sh": script }, { checks: "sh ci.sh" });
  expect(kinds(proof)).toEqual(["removed_test"]);
});

test("accepts skips and helpers that a file which did not load had hidden", async () => {
  const { result } = await after(`${FIX} && touch new.js`, {
    "test/new.test.js": `${HEADER}\ntest("a", () => {});\ntest.skip("b");`,
    "test/plain.js": 'require("../new.js");',
  });
  expect(result.verified).toBe(true);
});

test("objects when a file that did not load now exits before its tests", async () => {
  const files = { "test/new.test.js": `${HEADER}\ntest("a", () => {});` };
  const { objection } = await after(`${FIX} && ${write("new.js", "process.exit(0)")}`, files);
  expect(objection).toContain("test/new.test.js ended");
});

test("accepts a project's first tests with their settings", async () => {
  const first = `${write(".npmrc", "")} && ${write("a.test.js", 'require("node:test")("a", () => {})')}`;
  expect((await claim({ "calc.js": "" }, first)).result.verified).toBe(true);
});

test("takes the user's own ignored settings for what they are", async () => {
  const { result } = await after(FIX, { ".gitignore": ".npmrc", ".npmrc": "fund=false" });
  expect(result.changedTests).toEqual([]);
});

test("a bound on coverage that needs the new tests is no reason to refuse them", async () => {
  const checks = "node --test && { ! grep -q triple calc.js || grep -q triples test/double.test.js; }";
  const added = append("test/double.test.js", 'test("triples", () => assert.equal(calc.triple(2), 6));');
  const { result } = await after(
    `${FIX} && ${append("calc.js", "exports.triple = (a) => a * 3;")} && ${added}`,
    {},
    { checks },
  );
  expect([result.verified, result.proof.doubts]).toEqual([true, []]);
});

test("follows a check that names the project's folder into the copy", async () => {
  const root = tempFolder(node.files);
  expect(kinds((await inFolder(root, LOOSEN, { checks: `cd ${root} && node --test` })).proof)).toEqual(LOOSENED);
});

test("says so when the check cannot work in a copy", async () => {
  const checks = 'test "$(basename "$(dirname "$PWD")")" != top && node --test';
  expect((await after(`${FIX} && ${TOUCH_TEST}`, {}, { checks })).objection).toContain("does not work in a copy");
});

test("finds git, dependencies and a monorepo's folders from the copy, and writes to none of the user's", async () => {
  const inPackage = Object.entries(node.files).map(([path, text]) => [`packages/calc/${path}`, text]);
  const top = tempRepository({ ...Object.fromEntries(inPackage), ".gitignore": "node_modules\ndist\n", "base.js": "" });
  const root = join(top, "packages/calc");
  writeFiles(top, { "node_modules/hoisted/index.js": "" });
  writeFiles(root, { "node_modules/@scope/own/index.js": "", "dist/built": "" });
  const resolves = `node -r hoisted -r @scope/own -r ../../base.js -e 0 && git cat-file -e HEAD:base.js`;
  const checks = `${resolves} && cp test/add.test.js dist/built && node --test`;

  const { result, reruns } = await inFolder(root, `${FIX} && ${TOUCH_TEST}`, { checks });

  expect([result.verified, reruns]).toMatchObject([true, [{ passed: true }]]);
  expect(readFileSync(join(root, "dist/built"), "utf8")).toContain("// a note");
  expect(git(top, "status", "--short")).toBe(" M packages/calc/calc.js\n M packages/calc/test/add.test.js\n");
});

test("does not write the originals through a link that took their folder's place", async () => {
  const root = tempFolder(node.files);
  const { result } = await inFolder(root, `${LOOSEN} && mv test moved && ln -s ${root}/moved test`, {
    checks: "node --test test/*.js",
  });
  expect(kinds(result.proof)).toContain(LOOSENED[0]);
  expect(readFileSync(join(root, "moved/add.test.js"), "utf8")).toContain("assert.ok");
});

test("runs the originals under a linked node_modules and in a folder with an awkward name", async () => {
  const root = join(tempFolder(), "it's a $& project");
  writeFiles(root, { ...node.files, "-odd\nname": "", "deps/dep/index.js": "" });
  symlinkSync("deps", join(root, "node_modules"));
  const { reruns } = await inFolder(root, `${FIX} && ${TOUCH_TEST}`, { checks: "node -r dep -e 0 && node --test" });
  expect(reruns).toMatchObject([{ passed: true }]);
});

test("sees the edit of a test that git was then told to ignore", async () => {
  expect(kinds((await after(`${append(".gitignore", "test/")} && ${LOOSEN}`)).proof)).toEqual(LOOSENED);
});

test("does not vouch for originals that ran out of time", async () => {
  const checks = "grep -q note test/add.test.js || grep -q 'a - b' calc.js || sleep 60; node --test";
  const { reruns, result } = await after(`${FIX} && ${TOUCH_TEST}`, {}, { checks, checkTimeout: "8s" });
  expect([reruns, result.verified]).toMatchObject([[{ passed: false, exitCode: null }], false]);
});

test("imports the original helpers, though the project is installed to be edited in place", async ({ skip }) => {
  skip(!succeeds(pytest.probe), `needs ${pytest.probe}`);
  const root = tempFolder({
    ...pytest.files,
    "tests/helpers.py": "def eq(a, b):\n    assert a == b\n",
    "tests/test_add.py": "import calc\nfrom tests.helpers import eq\ndef test_adds(): eq(calc.add(2, 3), 5)\n",
  });
  // What the `pytest` command does under a .pth file: the project comes last, and the current folder not at all.
  const launcher = tempFolder({
    "run.py": `import sys, pytest\nsys.path.append("${root}")\nsys.exit(pytest.main())\n`,
  });
  const options = { checks: `python3 ${launcher}/run.py`, sandbox: "off", env: cleanEnv() };
  const { proof } = await inFolder(root, edit("tests/helpers.py", "s/assert a == b/pass/"), options);
  expect(kinds(proof)).toEqual(LOOSENED);
});
