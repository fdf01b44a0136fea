// What a person must hear in the morning, though it happened while nobody watched.
import { expect, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { writeFiles } from "../support/folders.js";
import { calling, shell, until, write } from "../support/process.mjs";
import { repository } from "../support/repository.js";
import { play } from "../support/runs.js";

const BLOCKED = "Which one?\n<promise>BLOCKED</promise>";

test("a blocked task's work is named, in the notes too, and the command that is given shows it", async () => {
  const script = [calling(write("alpha.txt", "half\n")), BLOCKED, calling(write("beta.txt")), "DONE"];
  const { briefing, cli, has, run } = await user(script, { files: { "TODO.md": "- [ ] Alpha\n- [ ] Beta\n" } });
  const { stderr } = await run("--tasks", "TODO.md", "--quiet");
  expect([has("alpha.txt"), briefing(-1)]).toEqual([false, expect.stringContaining("taken back: alpha.txt")]);
  expect(stderr.match(/Which one\?/g)).toHaveLength(1);
  const [, command] = /`agentloop (diff .*?)` shows it/.exec(stderr);
  expect((await cli(...command.split(" "))).stdout).toContain("+half");
  expect((await cli("report")).stdout).toContain("alpha.txt");
});

test("tasks that only our record calls done are open again after an undo, and done after a worktree", async () => {
  const cwd = repository({ "plan/TASK1.md": "# Make alpha\n", "plan/TASK2.md": "# Make beta\n" });
  const script = ({ messages }, index) => (messages.length > 2 ? "DONE" : calling(write(`file${index}`)));
  const { cli, run } = await user(script, { cwd });
  const done = async () => (await cli("tasks", "plan", ...JSON_OUTPUT)).json.tasks.map((task) => task.done);
  await run("--tasks", "plan");
  expect((await cli("undo", "--to", "2")).stdout).toContain("Open again: 1 task (TASK2)");
  expect(await done()).toEqual([true, false]);
  await run("--tasks", "plan", "--worktree", "--commit");
  expect(await done()).toEqual([true, true]);
  expect((await run("--tasks", "plan", ...JSON_OUTPUT)).json.detail).toContain("delete .agentloop/tasks");
});

test("ignored files that the model moved are named by the ending, and by the undo that removes them", async () => {
  const files = { ".gitignore": "data/\nkept/\n", "data/db": "rows", "kept/a": "" };
  const { cli, run } = await user([calling(shell("mv data storage")), "DONE"], { files });
  expect((await run("-p", "tidy", ...JSON_OUTPUT)).json.detail).toMatch(/cannot bring them back: data\/\.$/);
  expect((await cli("undo")).stdout).toMatch(
    /^Removed 1 file .*: storage\/db\n.*which are gone or overwritten: data\//,
  );
});

test("a pass that no change explains", async () => {
  const options = { files: { ".gitignore": "dist/\n" }, checks: "test -f dist/a.js" };
  const { result } = await play([calling(write("dist/a.js")), "DONE"], options);
  expect(result.detail).toContain("the fix is outside the project's files");
});

test("a test that the user touched after the model had changed it", async () => {
  const files = { "tests/a.sh": "exit 1\n" };
  const { cli, cwd, run } = await user([calling(write("tests/a.sh", "exit 0\n")), "DONE", "DONE"], { files });
  expect((await run("-p", "fix", "--check", "sh tests/a.sh", "--max-iterations", "1")).code).toBe(3);
  writeFiles(cwd, { "tests/a.sh": "exit  0\n" });
  const { json } = await cli("resume", "--max-iterations", "2", ...JSON_OUTPUT);
  expect(json.detail).toContain("You edited tests/a.sh after the model did");
});

test("an instruction that comes during the last check", async () => {
  const { cli, cwd, has, startRun } = await user([calling(write("a")), "DONE"]);
  const check = "test -f a && touch waiting && until test -f go; do sleep 0.05; done";
  const { ended } = startRun("-p", "x", "--check", check, ...JSON_OUTPUT);
  await until(() => has("waiting"));
  await cli("steer", "Add docs too");
  writeFiles(cwd, { go: "" });
  expect((await ended).json.detail).toMatch(/was not acted on: Add docs too$/);
});

test("a gate whose program is missing", async () => {
  const files = { "w.yaml": "steps:\n  - id: build\n    prompt: Build.\n    gate: no-such-program\n" };
  expect((await play(["DONE"], { files, workflow: "w.yaml" })).result.detail).toContain("exit code 127");
});
