import { accessSync, constants, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { standIn } from "../github/support.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { git, writeFiles } from "../support/folders.js";
import { calling, write } from "../support/process.mjs";
import { play } from "../support/runs.js";
import { taskItem, team } from "../support/team.mjs";
import { hasPty, terminal } from "../support/terminal.js";

const files = { "index.js": "" };
const DIR = "specs/add-files";
const list = (text) => calling(write(`${DIR}/tasks.md`, text));
const plan = (own, vars) => play(team(own), { prompt: "add files", workflow: "plan", vars, files });

test.for([
  ["auto", ["brief.md", "requirements.md", "tasks.md"]],
  ["full", ["brief.md", "design.md", "requirements.md", "research.md", "tasks.md"]],
  ["epic", ["brief.md", "epic.md", "one", "tasks.md"]],
])("the size %s gives %j", async ([size, documents]) => {
  const epic = { "Split the work": calling(write(`${DIR}/epic.md`, "one"), write(`${DIR}/one/spec.md`, "one")) };
  const { result, cwd } = await plan(epic, { size });
  expect([result.status, readdirSync(join(cwd, DIR))]).toEqual(["completed", documents]);
});

test.for([
  ["no tasks", "Just do it.\n\n```\n- [ ] 1.1 In a fence\n```\n", "no verify command"],
  ["a missing dependency", `${taskItem("1.1", "a")}  - **Depends on**: 9.9\n`, "9.9"],
  ["prose for a command", "- [ ] 1.1 A\n  - **Done when**: it is\n  - **Verify**: look at it\n", "no verify command"],
  ["no criteria", "- [ ] 1.1 A\n  - **Verify**: `true`\n", "no acceptance criteria"],
  ["a command that may not run", taskItem("1.1", "a").replace("test -f", "sudo cat"), "may not run"],
  ["two tasks for tiny work", taskItem("1.1", "a") + taskItem("1.2", "b"), "must be one task"],
])("a list with %s goes back to the planner", async ([, text, words]) => {
  const { result, briefings } = await plan(
    { "into the task list": [list(text), list(taskItem("1.1", "a"))] },
    { size: "tiny" },
  );
  expect([result.status, briefings.at(-2)]).toEqual(["completed", expect.stringContaining(words)]);
});

test("the critic may prune the plan, but no step may write code", async () => {
  const critic = calling(...list(taskItem("1.1", "a")).calls, {
    name: "run_command",
    input: { command: "echo x > index.js" },
  });
  const { text } = await plan({ "You are the critic": critic });
  expect([text(`${DIR}/tasks.md`), text("index.js")]).toEqual([taskItem("1.1", "a"), ""]);
});

test("an empty folder gets git, a feature list, a log and a start script, from notes in a file", async () => {
  const features = [{ id: "F1", title: "A", acceptance_criteria: ["a exists"], verify: "test -f a", passes: false }];
  const script = team({
    "into the task list": calling(write("prd.json", JSON.stringify({ features }))),
    "This project is new": calling(write("init.sh", "#!/bin/sh\n"), write(".gitignore", "out\n")),
  });
  const { run, cli, cwd, briefing } = await user(script, { files: { "notes.md": "\uFEFF# A shop\r\n" } });
  const { code, stderr } = await run("plan", "--from", "notes.md", "--tasks-size", "coarse", "--yes");
  expect([code, briefing(0)], stderr).toEqual([0, expect.stringContaining("# A shop")]);
  expect(stderr).toContain("agentloop --tasks prd.json --workflow feature");
  expect(git(cwd, "status", "--short")).toMatch(/init\.sh[\s\S]*prd\.json[\s\S]*progress\.txt/);
  accessSync(join(cwd, "init.sh"), constants.X_OK);
  expect((await cli("tasks", "prd.json", ...JSON_OUTPUT)).json.tasks).toMatchObject([{ checks: ["test -f a"] }]);
});

test("a GitHub issue is an idea", async () => {
  const { env } = await standIn({ issues: [{ number: 7, title: "Limit rates", body: "Per user." }] });
  const { run, briefing } = await user(team(), { files, env });
  expect([(await run("plan", "#7")).code, briefing(0)]).toEqual([0, expect.stringContaining("Per user.")]);
});

test.for([[[]], [["--from", "missing.md"]], [["x", "--size", "huge"]]])("plan %j is refused", async ([args]) => {
  const { run, server } = await user(team(), { files });
  expect([(await run("plan", ...args)).code, server.requests]).toEqual([2, []]);
});

test.skipIf(!hasPty)("in a terminal it asks, and takes the brief as the user edited it", async () => {
  const ask = { name: "hand_over", input: { event: "questions.asked", payload: "1. Which names?" } };
  const { cwd, has, see, server, type } = await terminal(team({ "An idea is about": calling(ask) }), {}, files);
  type(`$CLI plan add files ${server.flags.join(" ")}; echo "exit $?"\r`);
  await see("Type any answer");
  type("Call them a and b\r");
  await see("Read the brief in");
  await see("Paused.");
  writeFiles(cwd, { [`${DIR}/brief.md`]: "Two files.\r\n\r\nsize: FULL\r\n" });
  type("\r");
  await see("exit 0");
  expect(server.requests[1].messages[1].content).toMatch(/Which names\?[\s\S]*Call them a and b/);
  expect(has(`${DIR}/design.md`)).toBe(true);
});
