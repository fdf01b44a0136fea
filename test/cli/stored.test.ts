// The fixtures are files as a release wrote them. They never change: a new format gets a fixture of its own.
import { cpSync, renameSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";
import { calling, write } from "../support/process.mjs";

function restored(name, script) {
  const cwd = tempFolder();
  cpSync(new URL(`fixtures/${name}`, import.meta.url), cwd, { recursive: true });
  renameSync(join(cwd, "state"), join(cwd, ".agentloop"));
  return user(script, { cwd });
}

test("a run of format 1, killed in mid-command, still opens, resumes and undoes", async () => {
  const { cli, server, text } = await restored("format-1", [calling(write("greeting.txt", "hello\n")), "DONE"]);
  expect((await cli("status", ...JSON_OUTPUT)).json).toMatchObject({
    status: "interrupted",
    iterations: 2,
    usage: { input: 300 },
  });
  expect((await cli("resume", ...server.flags, "--sandbox", "auto", ...JSON_OUTPUT)).json).toMatchObject({
    verified: true,
    usage: { input: 500 },
  });
  expect(server.requests[0].messages[1].content).toContain("Spelling is hard.");
  expect(server.requests[0].messages.at(-1).content).toContain("outcome is unknown");
  await cli("undo", "--force");
  expect(text("greeting.txt")).toBe("goodbye\n");
});

test("so does one that was in a workflow's second task", async () => {
  const { cli, has, server, text } = await restored("format-1-tasks", [calling(write("b.txt")), "DONE"]);
  const { json, stderr } = await cli("resume", ...server.flags, "--sandbox", "auto", ...JSON_OUTPUT);
  expect(json, stderr).toMatchObject({ verified: true, usage: { input: 1018 + 200 } });
  expect(text("tasks.md")).toBe("- [x] Make a.txt\n- [x] Make b.txt\n");
  await cli("undo", "--force");
  expect([has("a.txt"), has("b.txt"), text("tasks.md").includes("[x]")]).toEqual([false, false, false]);
});

test("settings, a workflow and a queue of format 1 still open", async () => {
  const { cli } = await restored("format-1-tasks");
  const plan = await cli("-p", "x", "--workflow", "pair", "--profile", "night", "--dry-run");
  expect(plan.stdout).toMatch(/build[\s\S]*look[\s\S]*8h/);
  const jobs = await cli("queue", "list", "--queue", ".agentloop/queue", ...JSON_OUTPUT);
  expect(jobs.json).toMatchObject([{ id: "46ad8dab85", title: "Make c.txt", status: "queued" }]);
});
