import { chmodSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fixture, listOf } from "./support.js";

const RUNS = { seed: 20_260_101, numRuns: 150 };
const words = fc
  .array(fc.constantFrom("add", "café", "日本語", "🚀", "`[ ]`", "[ ]", "false", '"passes": false', "a\\b"), {
    maxLength: 4,
  })
  .map((parts) => parts.join(" "));
const file = fc.record({
  end: fc.constantFrom("\n", "\r\n"),
  mark: fc.constantFrom("", "\uFEFF"),
  encoding: fc.constantFrom("utf8", "utf8", "utf16le"),
  pick: fc.nat(),
});

/** `write` gives the list's lines, with the task at `ticked` done as well. */
async function expectOneTick(name, count, { end, mark, encoding, pick }, write) {
  const bytes = (ticked) =>
    Buffer.from((encoding === "utf8" ? mark : "\uFEFF") + write(ticked).join("\n").replaceAll("\n", end), encoding);
  const list = listOf(name, bytes(-1));
  const { tasks } = await list.source.read();
  expect(tasks).toHaveLength(count);
  for (let times = 0; times < 2; times++) {
    await list.source.tick(tasks[pick % count], { iterations: 1 });
    expect(list.bytes().toString("latin1")).toBe(bytes(pick % count).toString("latin1"));
  }
}

const boxes = fc.array(
  fc.record({
    bullet: fc.constantFrom("- ", "* ", "+ ", "-\t", "1. "),
    box: fc.constantFrom(" ", " ", "x", "X"),
    words,
    after: fc.constantFrom("", "  ", "\n", "\n\n```\n- [ ] fenced\n```\n", "\n\n<!--\n- [ ] hidden\n-->\n"),
  }),
  { minLength: 1, maxLength: 8 },
);

test.for([
  ["checklist", () => "", (index) => `Item ${index}`],
  ["spec", () => "", (index) => `T00${index}`],
  ["plan", (index) => `### Task ${index}: Part\n`, () => "Step"],
])("in a %s, a tick changes its box and no other byte", async ([, heading, label]) => {
  const property = fc.asyncProperty(boxes, file, (items, form) =>
    expectOneTick("list.md", items.length, form, (ticked) =>
      items.map(
        ({ bullet, box, words, after }, index) =>
          `${heading(index)}${bullet}[${index === ticked && box === " " ? "x" : box}] ${label(index)} ${words}${after}`,
      ),
    ),
  );
  await fc.assert(property, RUNS);
});

test("in prd.json, a tick changes its value and no other byte", async () => {
  const stories = fc.array(fc.record({ passes: fc.boolean(), words, gap: fc.constantFrom("", " ", "\t", "\n    ") }), {
    minLength: 1,
    maxLength: 8,
  });
  const property = fc.asyncProperty(stories, file, (items, form) =>
    expectOneTick("prd.json", items.length, form, (ticked) => [
      '{ "big": 12345678901234567890, "escaped": "\\u00e9", "userStories": [',
      items
        .map(
          ({ passes, words, gap }, index) =>
            `{${gap}"id":${index},"title":${JSON.stringify(`T ${words}`)},${gap}"passes"${gap}:${gap}${passes || index === ticked}}`,
        )
        .join(",\n"),
      "]}",
    ]),
  );
  await fc.assert(property, RUNS);
});

test("a tick finds its task after a person has edited the list, and keeps the file's mode", async () => {
  const list = listOf("TODO.md", "- [ ] One\n- [ ] Two\n");
  const path = join(list.cwd, "TODO.md");
  const { tasks } = await list.source.read();
  writeFileSync(path, "- [ ] Zero\n- [ ] Two\n- [ ] One\n");
  chmodSync(path, 0o640);
  await list.source.tick(tasks[0], { iterations: 1 });
  expect([String(list.bytes()), statSync(path).mode & 0o777]).toEqual(["- [ ] Zero\n- [ ] Two\n- [x] One\n", 0o640]);
});

test("a task that was removed is not ticked in another's place", async () => {
  const list = listOf("plan.md", "### Task 1: Old\n- [ ] a\n");
  const { tasks } = await list.source.read();
  writeFileSync(join(list.cwd, "plan.md"), "### Task 1: New\n- [ ] a\n");
  await expect(list.source.tick(tasks[0], { iterations: 1 })).rejects.toThrow("no longer holds task 1");
});

test("ticks at the same moment all land", async () => {
  const list = listOf("TODO.md", "- [ ] A\n- [ ] B\n- [ ] C\n");
  await Promise.all((await list.source.read()).tasks.map((task) => list.source.tick(task, { iterations: 1 })));
  expect(String(list.bytes())).toBe("- [x] A\n- [x] B\n- [x] C\n");
});

test("a status is set to the file's own word, and a missing flag is added", async () => {
  const list = listOf(
    "prd.json",
    '{"tasks": [{"id": 1, "status": "Completed"}, {"id": 2, "status": "todo"}, {"id": 3, "title": "C"}]}',
  );
  for (const task of (await list.source.read()).tasks) await list.source.tick(task, { iterations: 1 });
  expect(String(list.bytes())).toBe(
    '{"tasks": [{"id": 1, "status": "Completed"}, {"id": 2, "status": "Completed"}, {"id": 3, "title": "C", "passes": true}]}',
  );
});

test.for([
  ["features.json", (text) => text.replace('taken": 0', 'taken": 5').replace("null", '"No \\"disk\\""')],
  ["checklist.md", (text) => text],
])("in %s, a blocked task shows its reason until it is ticked", async ([name, change]) => {
  const list = listOf(name, fixture(name));
  const task = (await list.source.read()).tasks[1];
  await list.source.block(task, { iterations: 5, reason: 'No "disk"' });
  expect(String(list.bytes())).toBe(change(fixture(name)));
  expect((await list.cli()).stdout).toContain(`Blocked: ${task.id}: No "disk"`);
  await list.source.tick(task, { iterations: 6 });
  expect((await list.cli()).stdout).not.toContain("Blocked");
});

test("a task file that changes after it was done is open again", async () => {
  const list = listOf("TASK1.md", "Add a logo.\n");
  await list.source.tick((await list.source.read()).tasks[0], { iterations: 1 });
  expect((await list.shown()).next).toBeNull();
  writeFileSync(join(list.cwd, "TASK1.md"), "Add two logos.\n");
  expect(await list.shown()).toMatchObject({
    next: "TASK1",
    warnings: [expect.stringContaining("changed after it was done")],
  });
});
