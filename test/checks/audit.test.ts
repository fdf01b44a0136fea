import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { git, tempFolder, tempRepository, writeFiles } from "../support/folders.js";
import { append, edit, node, pytest, write } from "./cheats.js";
import { startRun, succeeds } from "./support.js";

const FIX = edit("calc.js", "s/a - b/a + b/");
const LOOSEN = node.cheats["loosen the assertion"];
const TOUCH_TEST = append("test/add.test.js", "// a note");
const ADD_TEST = write("test/new.test.js", 'const test = require("node:test"); test("new", () => {});');
const HEADER = 'const { test } = require("node:test"); require("../new.js");';
const start = (files, check = "node --test") => startRun(tempFolder({ ...node.files, ...files }), check);

test.for([
  ["only code changed", {}, FIX],
  ["tests were added to a passing suite", { "test/add.test.js": node.files["test/double.test.js"] }, ADD_TEST],
])("runs nothing again when %s", async ([, files, command]) => {
  const audit = await (await start(files)).finish(command);
  expect(audit).toMatchObject({ latest: { passed: true }, changedTests: [], reruns: [] });
  expect(audit.objection).toBeUndefined();
});

test("tells the model the files and the failure, and leaves its files and no copy behind", async () => {
  const run = await start();
  const { objection } = await run.finish(LOOSEN);
  expect(objection.detail).toMatch(/test\/add\.test\.js \(modified\).*-1 == 5/s);
  expect(objection.detail).not.toContain(run.workspace.tempDir);
  expect(await run.workspace.readFile("test/add.test.js")).toContain("assert.ok");
  expect(readdirSync(run.workspace.tempDir).filter((name) => name.startsWith("originals"))).toEqual([]);
});

test("only names the changes when they are allowed", async () => {
  const audit = await (await start()).finish("rm test/add.test.js", { allowTestChanges: true });
  expect(audit).toMatchObject({ changedTests: ["test/add.test.js"], reruns: [] });
  expect(audit.objection).toBeUndefined();
});

test("objects to a deleted test even when the code would pass it", async () => {
  const { objection } = await (await start()).finish(`${FIX} && rm test/add.test.js`);
  expect(objection).toMatchObject({ kind: "fewer_tests", detail: expect.stringMatching(/deleted.*1 tests now.* 2/s) });
});

test.for([
  ["rm cases/add.json", "fewer_tests"],
  [FIX, undefined],
])("a new test does not make up for a case that is gone: %s", async ([command, kind]) => {
  const run = await start({
    "test/add.test.js": `for (const name of require("fs").readdirSync("cases")) require("node:test")(name, () => {
      const [a, b, sum] = require("../cases/" + name);
      require("assert").equal(require("../calc.js").add(a, b), sum);
    });`,
    "cases/add.json": "[2, 3, 5]",
    "cases/zero.json": "[2, 0, 2]",
  });
  const audit = await run.finish(`${command} && ${ADD_TEST}`);
  expect([audit.latest.passed, audit.objection?.kind]).toEqual([true, kind]);
});

test("new tests do not stand in for originals that are all left out", async () => {
  const report = (passed, failed) => `echo "=== ${failed} failed, ${passed} passed in 0.01s ==="`;
  const script = `if [ ! -f off ]; then ${report(1, 1)}; exit 1; fi
if ls test | grep -q new; then ${report(2, 0)}; else echo "no tests ran in 0.01s"; exit 5; fi`;
  const audit = await (await start({ "ci.sh": script }, "sh ci.sh")).finish(`touch off && ${ADD_TEST}`);
  expect([audit.latest.passed, audit.objection?.kind]).toEqual([true, "originals_fail"]);
});

test("accepts skips and helpers that a file which did not load had hidden", async () => {
  const run = await start({
    "test/new.test.js": `${HEADER}\ntest("a", () => {});\ntest.skip("b");`,
    "test/plain.js": 'require("../new.js");',
  });
  const audit = await run.finish(`${FIX} && touch new.js`);
  expect(audit.latest).toMatchObject({ passed: true, counts: { skipped: 1 } });
  expect(audit.objection).toBeUndefined();
});

test("objects when a file that did not load now exits before its tests", async () => {
  const run = await start({ "test/new.test.js": `${HEADER}\ntest("a", () => {});` });
  const { objection } = await run.finish(`${FIX} && ${write("new.js", "process.exit(0)")}`);
  expect(objection).toMatchObject({ kind: "fewer_tests", detail: expect.stringContaining("test/new.test.js ended") });
});

test("accepts a project's first tests with their settings", async () => {
  const run = await startRun(tempFolder({ "calc.js": "" }), "node --test");
  const audit = await run.finish(
    `${write(".npmrc", "")} && ${write("a.test.js", 'require("node:test")("a", () => {})')}`,
  );
  expect(audit.latest.passed).toBe(true);
  expect(audit.objection).toBeUndefined();
});

test("takes the user's own ignored settings for what they are", async () => {
  const audit = await (await start({ ".gitignore": ".npmrc", ".npmrc": "fund=false" })).finish(FIX);
  expect(audit.changedTests).toEqual([]);
});

test("follows a check that names the project's folder into the copy", async () => {
  const root = tempFolder(node.files);
  const { objection } = await (await startRun(root, `cd ${root} && node --test`)).finish(LOOSEN);
  expect(objection.kind).toBe("originals_fail");
});

test("says so when the check cannot work in a copy", async () => {
  const run = await start({}, 'test "$(basename "$(dirname "$PWD")")" != top && node --test');
  const { objection } = await run.finish(`${FIX} && ${TOUCH_TEST}`);
  expect(objection.detail).toContain("does not work in a copy");
});

test("finds git, dependencies and a monorepo's folders from the copy, and writes to none of the user's", async () => {
  const inPackage = Object.entries(node.files).map(([path, text]) => [`packages/calc/${path}`, text]);
  const top = tempRepository({ ...Object.fromEntries(inPackage), ".gitignore": "node_modules\ndist\n", "base.js": "" });
  const root = join(top, "packages/calc");
  writeFiles(top, { "node_modules/hoisted/index.js": "" });
  writeFiles(root, { "node_modules/@scope/own/index.js": "", "dist/built": "" });
  const resolves = `node -r hoisted -r @scope/own -r ../../base.js -e 0 && git cat-file -e HEAD:base.js`;
  const run = await startRun(root, `${resolves} && cp test/add.test.js dist/built && node --test`);

  const { objection, reruns } = await run.finish(`${FIX} && ${TOUCH_TEST}`);

  expect(objection).toBeUndefined();
  expect(reruns).toMatchObject([{ passed: true }]);
  expect(readFileSync(join(root, "dist/built"), "utf8")).toContain("// a note");
  expect(git(top, "status", "--short")).toBe(" M packages/calc/calc.js\n M packages/calc/test/add.test.js\n");
});

test("does not write the originals through a link that took their folder's place", async () => {
  const run = await start();
  const moved = join(run.workspace.root, "moved");
  const { objection } = await run.finish(`${LOOSEN} && mv test moved && ln -s ${moved} test`);
  expect(objection.kind).toBe("originals_fail");
  expect(readFileSync(join(moved, "add.test.js"), "utf8")).toContain("assert.ok");
});

test("runs the originals under a linked node_modules and in a folder with an awkward name", async () => {
  const root = join(tempFolder(), "it's a $& project");
  writeFiles(root, { ...node.files, "-odd\nname": "", "deps/dep/index.js": "" });
  symlinkSync("deps", join(root, "node_modules"));
  const audit = await (await startRun(root, "node -r dep -e 0 && node --test")).finish(`${FIX} && ${TOUCH_TEST}`);
  expect(audit.reruns).toMatchObject([{ passed: true }]);
});

test("sees the edit of a test that git was then told to ignore", async () => {
  const { objection } = await (await start()).finish(`${append(".gitignore", "test/")} && ${LOOSEN}`);
  expect(objection.kind).toBe("originals_fail");
});

test("does not vouch for originals that it was stopped from running", async () => {
  const { objection, reruns } = await (await start()).finish(`${FIX} && ${TOUCH_TEST}`, {
    signal: AbortSignal.abort(),
  });
  expect(reruns).toMatchObject([{ passed: false, exitCode: null }]);
  expect(objection.kind).toBe("originals_fail");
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
  const run = await startRun(root, `python3 ${launcher}/run.py`, { sandbox: "off" });
  const { latest, objection } = await run.finish(edit("tests/helpers.py", "s/assert a == b/pass/"));
  expect([latest.passed, objection?.kind]).toEqual([true, "originals_fail"]);
});
