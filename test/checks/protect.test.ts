import { expect, test } from "vitest";
import { protectedMatcher } from "../../src/checks/protect.js";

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
