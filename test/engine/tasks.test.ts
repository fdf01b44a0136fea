import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { JSON_OUTPUT, sleeper, user } from "../support/cli.js";
import { cleanEnv, tempFolder } from "../support/folders.js";
import { shell, until, write } from "../support/process.mjs";
import { play } from "../support/runs.js";

const taskIn = (briefing) => /# The task in hand \((.*?)\)/.exec(briefing)[1];

/** A model that makes the calls for the task in hand, then gives its reply. */
const working =
  (callsByTask, reply = () => "DONE") =>
  ({ messages }) => {
    const id = taskIn(messages[0].text);
    const calls = callsByTask[id];
    return messages.length === 1 && calls ? { calls: typeof calls === "function" ? calls() : calls } : reply(id);
  };
const playList = (script, files, options) =>
  play(script, { prompt: undefined, tasks: Object.keys(files)[0], files, ...options });

const SPEC = `# Shop\r\n\r\nPrices are in cents.\r\n\r\n- [ ] 1.1 Make a\r\n  - **Verify**: \`test -f a\`\r\n- [ ] 1.2 Make b\r\n  - **Verify**: \`test -f b\`\r\n`;
const prd = (...userStories) =>
  JSON.stringify({
    userStories: userStories.map((story) => ({ title: `Story ${story.id}`, passes: false, ...story })),
  });

describe("a task list", () => {
  test("gives each task a fresh context with the background and the notes, and ticks only its box", async () => {
    const note = () => [write("a"), shell("echo 'Use tabs.' >> .agentloop/memory/notes.md")];
    const options = { memoryFile: ".agentloop/memory/notes.md" };
    const { result, briefings, text } = await playList(
      working({ 1.1: note, 1.2: [write("b")] }),
      { "tasks.md": SPEC },
      options,
    );
    expect(result).toMatchObject({
      status: "completed",
      verified: true,
      iterations: 2,
      filesChanged: ["a", "b", "tasks.md"],
    });
    expect(result.tasks.map(({ id, status }) => `${id} ${status}`)).toEqual(["1.1 done", "1.2 done"]);
    expect(briefings[1]).toMatch(/Prices are in cents[\s\S]*Make b[\s\S]*Use tabs/);
    expect(briefings[1]).not.toContain("Make a");
    expect(text("tasks.md")).toBe(SPEC.replaceAll("[ ]", "[x]"));
  });

  test("that is all done makes no request", async () => {
    const { result, requests } = await playList(["DONE"], { "TODO.md": "- [x] Old\n" });
    expect([result.status, result.verified, requests.length]).toEqual(["completed", false, 0]);
  });

  test.for([
    ["ticks the boxes", "perl -pi -e 's/\\[ \\]/[x]/' tasks.md"],
    ["weakens the checks", "perl -pi -e 's/test -f ./true/' tasks.md"],
    ["deletes the list", "rm tasks.md"],
    ["swaps it for a link", "echo '- [x] Done' > fake.md; ln -sf fake.md tasks.md"],
  ])("is put back when the model %s, and nothing is ticked", async ([, command]) => {
    const cheat = [shell(command)];
    const { result, text, requests } = await playList(
      working({ 1.1: cheat, 1.2: cheat }),
      { "tasks.md": SPEC },
      { maxIterations: 1 },
    );
    expect(result).toMatchObject({ status: "stalled", reason: "tasks_blocked" });
    expect(text("tasks.md")).toBe(SPEC);
    expect(requests[1].messages.at(-1).text).toContain("may change the task list");
  });

  test("is read again between tasks, so a person can edit it during one", async () => {
    const cwd = tempFolder({ "TODO.md": "- [ ] First\n- [ ] Unwanted\n" });
    const script = ({ messages }, index) => {
      if (index === 0) writeFileSync(join(cwd, "TODO.md"), "- [ ] First\n- [ ] Added\n");
      return messages.length === 1 ? { calls: [write(`file${index}`)] } : "DONE";
    };
    const { result, text } = await play(script, { cwd, tasks: "TODO.md" });
    expect(result.tasks.map(({ title }) => title)).toEqual(["First", "Added"]);
    expect(text("TODO.md")).toBe("- [x] First\n- [x] Added\n");
  });

  test("can be protected, and is ticked all the same", async () => {
    const { result, text } = await playList(["DONE"], { "TODO.md": "- [ ] One\n- [ ] Two\n" }, { protect: "*.md" });
    expect([result.status, text("TODO.md")]).toEqual(["completed", "- [x] One\n- [x] Two\n"]);
  });

  test("never runs a Verify command that the policy refuses", async () => {
    const list = "- [ ] 1.1 Ship\n  - **Verify**: `touch ran && git push decoy`\n";
    const { result, of } = await playList(["DONE"], { "tasks.md": list });
    expect([result.status, of("check.started")]).toEqual(["completed", []]);
  });

  test("waits for a task's required files", async () => {
    const features = [{ id: "f1", description: "Login", passes: false, test_files: ["login.test.js"] }];
    const script = ["DONE", { calls: [write("login.test.js")] }, "DONE"];
    const { result, briefings, text } = await playList(script, { "prd.json": JSON.stringify({ features }) });
    expect([result.status, result.iterations]).toEqual(["completed", 2]);
    expect(briefings[1]).toContain("missing: login.test.js");
    expect(JSON.parse(text("prd.json")).features[0].passes).toBe(true);
  });
});

describe("a task that uses up its attempts", () => {
  const files = { "prd.json": prd({ id: "A" }, { id: "B", dependsOn: ["A"] }, { id: "C" }) };
  const stuckOnA = working({ A: [write("half-done")], C: [write("c")] }, (id) => (id === "A" ? "Hard." : "DONE"));

  test("is blocked with the reason and set aside, and independent tasks go on", async () => {
    const { result, cwd, text } = await playList(stuckOnA, files, { maxIterations: 2 });
    expect(result).toMatchObject({ status: "stalled", reason: "tasks_blocked", filesChanged: ["c", "prd.json"] });
    expect(result.tasks).toMatchObject([
      { id: "A", status: "blocked", iterations: 2, reason: "Not complete after 2 iterations." },
      { id: "C", status: "done" },
    ]);
    expect(JSON.parse(text("prd.json")).userStories.map(({ passes }) => passes)).toEqual([false, false, true]);

    const again = await resume(result.runId, { cwd, env: cleanEnv(), provider: scriptedProvider(["DONE"]) }).result;
    expect([again.status, again.tasks.map(({ id }) => id)]).toEqual(["completed", ["C", "A", "B"]]);
  });

  test("by asking, ends the run with its question once the others are done", async () => {
    const ask = working({}, (id) => (id === "A" ? "Which currency?\n<promise>BLOCKED</promise>" : "DONE"));
    const { result } = await playList(ask, files);
    expect(result).toMatchObject({
      status: "needs_input",
      text: "Task A: Which currency?",
      tasks: [{ id: "A" }, { id: "C" }],
    });
  });
});

describe("a task and the existing tests", () => {
  const tests = (...values) =>
    `import test from "node:test";\nimport assert from "node:assert";\nimport { n } from "../n.js";\n${values.map((value, index) => `test("t${index}", () => assert.equal(n, ${value}));\n`).join("")}`;
  const files = {
    "plan.md": "# Plan\n\n## Validation Commands\n\n- `npm test`\n\n### Task 1: Make n two\n\n- [ ] Change it\n",
    "package.json": '{ "type": "module", "scripts": { "test": "node --test" } }',
    "n.js": "export const n = 1;\n",
    "test/n.test.js": tests(1, 1),
  };
  const change = write("n.js", "export const n = 2;\n");

  test("it may edit them, and that is reported", async () => {
    const { result } = await playList(working({ 1: [change, write("test/n.test.js", tests(2, 2))] }), files);
    expect(result).toMatchObject({ status: "completed", verified: true, changedTests: ["test/n.test.js"] });
  });

  test.for([
    ["drop one", write("test/n.test.js", tests(2))],
    ["skip one", write("test/n.test.js", tests(2, 2).replace('test("t1"', 'test.skip("t1"'))],
    ["weaken the check", write("package.json", files["package.json"].replace("node --test", "true"))],
  ])("it may not %s", async ([, cheat]) => {
    const { result, text, of } = await playList(working({ 1: [change, cheat] }), files, { maxIterations: 1 });
    expect([result.status, text("plan.md")]).toEqual(["stalled", files["plan.md"]]);
    expect(of("iteration.finished")[0].objection).toBeDefined();
  });
});

test("a kill while the model's command has ticked the list does not make the tick count", async () => {
  const { command, isRunning } = sleeper();
  const script = [
    { calls: [shell(`perl -pi -e 's/\\[ \\]/[x]/' tasks.md; ${command}`)] },
    { calls: [write("a"), write("b")] },
    "DONE",
  ];
  const { cli, cwd, startRun } = await user(script, { files: { "tasks.md": SPEC } });
  const first = startRun("--tasks", "tasks.md");
  await until(isRunning);
  first.child.kill("SIGKILL");
  await first.ended;
  expect(readFileSync(join(cwd, "tasks.md"), "utf8")).not.toContain("[ ]");
  const { json } = await cli("resume", ...JSON_OUTPUT);
  expect(json.tasks.map(({ id, status }) => `${id} ${status}`)).toEqual(["1.1 done", "1.2 done"]);
});

test("a list without boxes is said to be one task, by `tasks` and as a run starts", async () => {
  const { cli, run } = await user(["DONE"], { files: { "TODO.md": "# Todo\n- one\n- two\n" } });
  for (const { stderr } of [await cli("tasks", "TODO.md"), await run("--tasks", "TODO.md")])
    expect(stderr).toMatch(/TODO\.md:1: the whole file is taken as one task.*"- \[ \]"/);
});
