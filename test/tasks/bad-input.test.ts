import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/folders.js";
import { listIn, listOf } from "./support.js";

const stories = (...items) =>
  `{"userStories": [\n${items.map((item) => JSON.stringify({ title: "T", passes: false, ...item })).join(",\n")}\n]}`;
const bead = (id, blocker) => JSON.stringify({ id, dependencies: [{ depends_on_id: blocker, type: "blocks" }] });
const times = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join("\n");

async function expectRefusal(list, message) {
  const { code, stdout, stderr } = await list.cli();
  expect([code, stdout]).toEqual([2, ""]);
  expect(stderr).toMatch(message);
}

test.for([
  [
    "a cycle",
    "prd.json",
    stories({ id: "a", dependsOn: ["b"] }, { id: "b", dependsOn: ["a"] }),
    /prd.json:3: a dependency cycle: a, b .* Remove the dependency of b on a/,
  ],
  ["colour codes", "a.md", "- [x] One\n\x1b[31m- [ ] Two\x1b[0m\n", /a.md:2: .*colour codes hide this task/],
  ["a task that needs itself", "a.jsonl", bead("x", "x"), /a.jsonl:1: .*x depends on itself/],
  ["a cycle", "p.md", "### Task 1: A\nDepends on: 2\n### Task 2: B\nDepends on: 1\n", /p.md:3: a dependency cycle/],
  [
    "a missing dependency",
    "prd.json",
    stories({ id: "US-1" }, { id: "US-2", dependsOn: ["US-11"] }),
    /prd.json:3: .* US-11, which is not in the list. Add it.* Did you mean US-1\?/,
  ],
  ["a missing dependency", "a.jsonl", `\n${bead("x", "y")}`, /a.jsonl:2: .* depends on y, which is not in the list/],
  [
    "a missing dependency",
    "tasks.md",
    "- [ ] T001 A\n  - Depends on: T009\n",
    /tasks.md:1: .* T009, which is not in the list/,
  ],
  [
    "an ambiguous id",
    "prd.json",
    stories({ id: 1 }, { id: 1, title: "U" }, { id: 2, dependsOn: [1] }),
    /prd.json:4: .* at lines 2 and 3. Rename one/,
  ],
  ["nothing", "TODO.md", " \n", /TODO.md:1: the file is empty.* Add some/],
  ["only headings", "TODO.md", "# Plan\n\n## Later\n", /TODO.md:1: no tasks were found. Add boxes/],
  ["only a fenced box", "TODO.md", "```\n- [ ] No\n```\n", /TODO.md:1: no tasks were found/],
  ["source code", "main.py", "print('hello')\n", /main.py:1: no tasks were found/],
  ["an empty list", "prd.json", '{"userStories": []}', /prd.json:1: no tasks were found/],
  ["only epics", "a.jsonl", '{"id":"e","issue_type":"epic"}', /a.jsonl:1: no tasks were found/],
  [
    "broken JSON",
    "prd.json",
    '{"userStories": [\n{"id": 1}\n{"id": 2}]}',
    /prd.json:3: this is not valid JSON \(comma expected\)/,
  ],
  ["a merge conflict", "a.jsonl", '{"id":"a"}\n<<<<<<< HEAD\n', /a.jsonl:2: this line is not a JSON object/],
  ["bytes that are not text", "TODO.md", "\0\u0001", /TODO.md is not text/],
])("%s in %s is exit 2, with the place and the fix", ([, name, text, message]) =>
  expectRefusal(listOf(name, text), message),
);

test.for([
  ["size", "a.md", () => "x".repeat(32 * 2 ** 20 + 1), /larger than 33,554,432 bytes/],
  ["lines", "a.md", () => `- [ ] A${"\n".repeat(500_001)}`, /more than 500,000 lines/],
  ["tasks", "a.jsonl", () => times(50_001, (id) => `{"id":"${id}"}`), /more than 50,000 tasks/],
  [
    "nested lists",
    "a.md",
    () => times(40, (depth) => `${"  ".repeat(depth)}- [ ] A`),
    /a.md:33: .* more than 32 levels/,
  ],
  ["nested quotations", "a.md", () => `${">".repeat(100_000)} - [ ] A`, /a.md:1: .* more than 32 levels/],
  ["nested JSON", "a.json", () => "[".repeat(1_000_000), /a.json:1: .* more than 32 levels/],
  ["JSON values", "a.json", () => `[${"0,".repeat(1_000_001)}0]`, /more than 1,000,000 values/],
  [
    "checks",
    "a.md",
    () => `## Validation Commands\n${times(101, (n) => `- \`make ${n}\``)}\n## Task 1: A`,
    /a.md:1: more than 100 commands/,
  ],
])("a list past the limit on %s is refused", ([, name, text, message]) => expectRefusal(listOf(name, text()), message));

test("a missing file, and a folder with no list or with two, are exit 2", async () => {
  await expectRefusal(listIn("gone.md", {}), /gone.md does not exist/);
  await expectRefusal(listIn("docs", { "docs/notes.md": "Hello." }), /docs holds no tasks/);
  await expectRefusal(listIn("docs", { "docs/TODO.md": "- [ ] A", "docs/prd.json": "[]" }), /Name one of them/);
});

test("a link out of the workspace is refused", async () => {
  const list = listIn("TODO.md", {});
  symlinkSync(join(tempFolder({ "other.md": "- [ ] A" }), "other.md"), join(list.cwd, "TODO.md"));
  await expectRefusal(list, /leads through a link/);
});

test("a repeated id that nothing names, and a cycle through a finished task, are no errors", async () => {
  const text = stories(
    { id: 1 },
    { id: 1, title: "U" },
    { id: "a", dependsOn: ["b"], passes: true },
    { id: "b", dependsOn: ["a"] },
  );
  expect((await listOf("prd.json", text).shown()).tasks).toHaveLength(4);
});

test("a chain of 20,000 dependencies opens", async () => {
  const text = `${times(20_000, (id) => bead(`t${id}`, `t${id + 1}`))}\n{"id":"t20000"}`;
  expect((await listOf("a.jsonl", text).shown()).next).toBe("t20000");
});
