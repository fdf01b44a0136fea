import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { protectedMatcher, restoreProtected } from "../../src/checks/protect.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { testCheckpoints } from "./support.js";

test.each([
  [["tests"], ["tests", "tests/a.py", "pkg/tests/.hidden/b"], ["tests2/a.py", "a/tests.py"]],
  [["tests/"], ["tests/a.py", "pkg/tests/a.py"], ["tests"]],
  [["./a.js"], ["a.js"], ["src/a.js"]],
  [["/a.js"], ["a.js"], ["src/a.js"]],
  [["*.test.js"], ["a.test.js", "src/deep/.b.test.js"], ["a.test.jsx"]],
  [["src/*.js"], ["src/a.js"], ["src/b/a.js", "pkg/src/a.js"]],
  [["**/*.{yml,yaml}"], [".github/ci.yml", "a.yaml"], ["a.json"]],
  [["app/(shop)/[id]"], ["app/(shop)/[id]/page.tsx"], ["app/page.tsx"]],
  [["tests", "!tests/new"], ["tests/a.py"], ["tests/new/a.py", "src/a.py"]],
  [["."], ["a", "b/.c"], []],
  [["", " "], [], ["a"]],
])("%j covers %j and not %j", (globs, covered, free) => {
  expect([...covered, ...free].filter(protectedMatcher(globs))).toEqual(covered);
});

test("puts back changed and deleted files, removes added ones, and leaves the rest", async () => {
  const root = tempFolder({ "tests/a": "a", "tests/b": "b", code: "old" });
  const checkpoints = await testCheckpoints(root);
  const startCommit = (await checkpoints.save("start")).commit;
  writeFiles(root, { "tests/a": "changed", "tests/c": "added", code: "new" });
  rmSync(join(root, "tests/b"));
  const currentCommit = (await checkpoints.save("now")).commit;

  const paths = await restoreProtected({
    checkpoints,
    startCommit,
    currentCommit,
    isProtected: protectedMatcher(["tests"]),
  });

  expect(paths).toEqual(["tests/a", "tests/b", "tests/c"]);
  expect(readdirSync(join(root, "tests"))).toEqual(["a", "b"]);
  expect(["tests/a", "tests/b", "code"].map((path) => readFileSync(join(root, path), "utf8"))).toEqual([
    "a",
    "b",
    "new",
  ]);
});
