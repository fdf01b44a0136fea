import { describe, expect, test } from "vitest";
import { ANY_FORMAT, fixture, listIn, listOf, MARKDOWN } from "./support.js";

const titles = async (name, text) => (await listOf(name, text).shown()).tasks.map(({ title }) => title);

/** `tick` is the whole change that a tick of the next task makes. */
const LISTS = {
  "plan.md": {
    format: "plan",
    tasks: [
      { id: "1", title: "Store the cart", done: true, checks: ["npm test", "npm run lint"] },
      { id: "2.5", title: "Add items", done: false, checks: ["npm test", "npm run lint"] },
      { id: "3a", done: false, dependsOn: ["2.5"] },
    ],
    next: 1,
    tick: (text) => text.replace("[ ] Refuse", "[x] Refuse").replace("[ ] Test it", "[x] Test it"),
  },
  "checklist.md": {
    format: "checklist",
    tasks: [
      { title: "Parse the café's menu", done: true },
      { title: "Print prices", done: false },
      { title: "Sort by course", done: false },
      { title: "Colours", done: false, optional: true },
    ],
    next: 1,
    tick: (text) => text.replace("[ ] Print", "[x] Print"),
  },
  "spec.md": {
    format: "spec",
    tasks: [
      { id: "1.1", done: true },
      {
        id: "1.2",
        title: "Quote the cells",
        parallel: true,
        checks: ["npm test -- quote"],
        commitMessage: "feat: quoting",
      },
      { id: "1.X", checks: [], dependsOn: ["1.2"] },
      { id: "2.1", checks: [] },
    ],
    next: 1,
    tick: (text) => text.replace("[ ] 1.2", "[x] 1.2"),
  },
  "stories.json": {
    format: "prd",
    tasks: [
      { id: "US-1", done: true },
      { id: "US-2", dependsOn: ["US-4"] },
      { id: "US-3" },
      { id: "US-4", title: "Order", done: false },
    ],
    next: 3,
    tick: (text) => text.replace(/(2\.0,\s*"passes": )false/, "$1true"),
  },
  "features.json": {
    format: "prd",
    tasks: [
      { id: "1" },
      { id: "2", requiredFiles: ["test/save.test.js", "test/store.test.js"] },
      { id: "3", dependsOn: ["1", "2"] },
    ],
    next: 1,
    tick: (text) => text.replace('taken": 0', 'taken": 2').replace(/(null,\s*"passes": )false/, "$1true"),
  },
  "issues.jsonl": {
    format: "beads",
    tasks: [
      { id: "b-2", done: true },
      { id: "b-3", dependsOn: ["b-4"] },
      { id: "b-4", done: false, dependsOn: [] },
    ],
    next: 2,
    tick: (text) => text,
  },
};

describe.for(Object.entries(LISTS))("%s", ([name, { format, tasks, next, tick }]) => {
  const variants = { "as it is": (text) => text, ...ANY_FORMAT, ...(name.endsWith(".md") && MARKDOWN) };

  test.for(Object.entries(variants))("opens with %s, and a tick keeps that", async ([, rewrite]) => {
    const list = listOf(name, rewrite(fixture(name)));
    const shown = await list.shown();
    expect(shown).toMatchObject({ format, tasks, next: shown.tasks[next].id, warnings: [] });

    await list.source.tick((await list.source.read()).tasks[next], { iterations: 2 });
    // A new tick is a small x, whatever the others are.
    const ticked = rewrite === MARKDOWN["[X]"] ? tick(rewrite(fixture(name))) : rewrite(tick(fixture(name)));
    expect(list.bytes().toString("latin1")).toBe(Buffer.from(ticked).toString("latin1"));
    const states = shown.tasks.map(({ id, done }, index) => [id, done || index === next]);
    expect((await list.source.read()).tasks.map(({ id, done }) => [id, done])).toEqual(states);
  });
});

test.for(Object.entries(ANY_FORMAT))(
  "task files with %s go by number, and only our record marks them",
  async ([, rewrite]) => {
    const files = ["TASK2.md", "TASK10.md", "PRD.md"].map((name) => [
      `tasks/${name}`,
      rewrite(fixture(`task-files/${name}`)),
    ]);
    const list = listIn("tasks", Object.fromEntries(files));
    const { tasks, background } = await list.source.read();
    expect(tasks).toMatchObject([{ id: "TASK2", title: "Read the config", done: false }, { id: "TASK10" }]);
    expect(background).toContain("A server with a config file.");
    await list.source.tick(tasks[0], { iterations: 1 });
    expect(await list.shown()).toMatchObject({
      format: "task-files",
      tasks: [{ done: true }, { done: false }],
      next: "TASK10",
    });
  },
);

test("a file with neither task headings nor boxes is one task", async () => {
  expect(await titles("idea.md", "# Add a dark theme\n\nFollow the system's setting.\n")).toEqual(["Add a dark theme"]);
});

test("the text output shows each task's state, and what is next", async () => {
  const { stdout } = await listOf("prd.json", fixture("stories.json")).cli();
  expect(stdout).toBe(
    "Café\n\ndone     US-1  Sign in\nwaiting  US-2  Pay (after US-4)\nopen     US-3  Tip\nnext     US-4  Order\n\n1 of 4 tasks done. Next: US-4: Order\n",
  );
});

test.for(Object.keys(LISTS))("the built CLI prints the same JSON for %s", async (name) => {
  const list = listOf(name, fixture(name));
  const { code, json } = await list.cli("--output-format", "json");
  expect([code, json]).toEqual([0, await list.shown()]);
});

test("optional tasks are never next", async () => {
  expect((await listOf("TODO.md", "- [x] A\n\n## Future Enhancements\n\n- [ ] B\n").shown()).next).toBeNull();
});

test("a plan that numbers from 1 again gets unique ids", async () => {
  const { tasks } = await listOf("p.md", "## A\n### Task 1: One\n- [ ] a\n## B\n### Task 1: Two\n- [ ] b\n").shown();
  expect(new Set(tasks.map(({ id }) => id)).size).toBe(2);
});

test.for([
  ['[{ "description": "A", "passes": true }, { "description": "B", "passes": false }]'],
  ['{ "tasks": [{ "name": "A", "status": "completed" }, { "name": "B", "status": "pending" }] }'],
  ['{ "phases": [{ "tasks": [{ "title": "A", "done": true }] }, { "tasks": [{ "title": "B", "done": false }] }] }'],
  ['{ "stories": { "a": { "title": "A", "passes": true }, /* soon */ "b": { "title": "B", "passes": false }, } }'],
])("the list is found in %s", async ([json]) => {
  expect((await listOf("prd.json", json).shown()).tasks).toMatchObject([
    { title: "A", done: true },
    { title: "B", done: false },
  ]);
});

test.for([
  ["a fence", "```\n- [ ] No\n```"],
  ["a fence of tildes", "~~~md\n- [ ] No\n~~~"],
  ["a fence inside a longer one", "````\n```\n- [ ] No\n```\n- [ ] No\n````"],
  ["a fence in an item, whose lines lost their indent", "  ```sh\n  cat <<END\n## Notes\n- [ ] No\nEND\n  ```"],
  ["indented code", "Text.\n\n    - [ ] No"],
  ["a comment on one line", "<!-- - [ ] No -->"],
  ["a comment with blank lines", "<!--\n\n- [ ] No\n\n-->"],
  ["a comment that opens after text", "Text <!-- for later\n\n- [ ] No\n-->"],
  ["inline code", "Write `- [ ] No` for a task."],
  ["a link", "- [x](https://example.com)"],
])("a box in %s is not a task", async ([, middle]) => {
  expect(await titles("TODO.md", `- [ ] First\n\n${middle}\n\n- [ ] Last\n`)).toEqual(["First", "Last"]);
});

test("a box counts after a number, without its space, and under <details>", async () => {
  expect(await titles("TODO.md", "1. [ ] A\n\n-[ ] B\n-[x] C\n\n<details>\n- [ ] D\n</details>\n")).toEqual([
    "A",
    "B",
    "C",
    "D",
  ]);
});

test.for([
  ["- [ ] A\n\n```\n- [ ] B\n", ":3: this code fence is never closed"],
  ["- [ ] A\n\n<!--\n- [ ] B\n", ":3: this comment is never closed"],
  ["- [ ] A\n- [~] B\n", ":2: this is not a box"],
])("%j hides a task, with a warning", async ([text, warning]) => {
  expect(await listOf("TODO.md", text).shown()).toMatchObject({
    tasks: [{ title: "A" }],
    warnings: [expect.stringContaining(warning)],
  });
});

test("a task keeps its id however its accents are encoded", async () => {
  const lists = ["NFC", "NFD"].map((form) => listOf("a.md", "- [ ] Réécrire le menu\n".normalize(form)).source.read());
  const [composed, decomposed] = (await Promise.all(lists)).map(({ tasks }) => tasks[0].id);
  expect(decomposed).toBe(composed);
});

test("a Verify command with a template's placeholder is no check", async () => {
  const { source } = listOf("tasks.md", "- [ ] 1.1 Find it\n  - **Verify**: `{{test cmd}} -- --grep cart`\n");
  expect((await source.read()).tasks[0].checks).toEqual([]);
});
