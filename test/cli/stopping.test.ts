import { expect, test } from "vitest";
import { JSON_OUTPUT, sleeper, user } from "../support/cli.js";
import { writeFiles } from "../support/folders.js";
import { calling, readEvents, shell, until } from "../support/process.mjs";

const waitForFile = shell("touch waiting; until [ -f go ]; do sleep 0.02; done; echo finished");

test("the first Ctrl+C lets the step finish and starts no other; a resume runs the rest", async () => {
  const { cli, cwd, has, server, startRun } = await user([calling(waitForFile, shell("touch second")), "DONE"]);
  const { child, ended, seen } = startRun("-p", "x");
  await until(() => has("waiting"));
  child.kill("SIGINT");
  await until(() => seen.stderr.includes("Stopping after"));
  writeFiles(cwd, { go: "" });
  expect([(await ended).code, has("second")]).toEqual([130, false]);

  expect([(await cli("resume")).code, has("second"), server.requests.length]).toEqual([0, true, 2]);
  expect(server.requests[1].messages[3].content).toContain("finished");
});

test.for([
  ["two Ctrl+C", ["SIGINT", "SIGINT"], 130, "aborted"],
  ["SIGTERM", ["SIGTERM"], 143, "aborted"],
  ["SIGHUP", ["SIGHUP"], 130, "aborted"],
  ["kill -9", ["SIGKILL"], null, "interrupted"],
])(
  "%s in a command leaves no child, and a run that resumes without running it again",
  async ([, signals, code, status]) => {
    const sleep = sleeper();
    const { cli, server, startRun, text } = await user([calling(shell(`echo ran >> log; ${sleep.command}`)), "DONE"]);
    const { child, ended } = startRun("-p", "x");
    await until(sleep.isRunning);
    for (const signal of signals) {
      child.kill(signal);
      await new Promise((resolve) => setTimeout(resolve, 300));
    }
    expect((await ended).code).toBe(code);
    await until(() => !sleep.isRunning());
    expect((await cli("list", ...JSON_OUTPUT)).json).toMatchObject([{ status }]);

    expect((await cli("resume", ...JSON_OUTPUT)).json).toMatchObject({
      status: "completed",
      iterations: 1,
      filesChanged: ["log"],
      usage: { input: 200 },
    });
    expect(server.requests[1].messages.at(-1).content).toContain("outcome is unknown");
    expect([text("log"), server.rejections]).toEqual(["ran\n", []]);
  },
);

test.for([
  ["a wait", { status: 429, headers: { "retry-after": "600" } }, "SIGINT", "Trying again in 10m", 130],
  ["a silent stream", { text: "Thinking on ", hang: true }, "SIGTERM", "Thinking", 143],
])("one signal ends %s", async ([, reply, signal, sign, code]) => {
  const { child, ended, seen } = (await user([reply])).startRun("-p", "x", ...JSON_OUTPUT);
  await until(() => seen.stderr.includes(sign));
  child.kill(signal);
  expect(await ended).toMatchObject({ code, json: { status: "aborted" } });
});

test("a reader that goes away ends the run cleanly", async () => {
  const { cwd, has, startRun } = await user([calling(waitForFile), calling(shell("sleep 600"))]);
  const { child, ended } = startRun("-p", "x", "--output-format", "stream-json");
  await until(() => has("waiting"));
  child.stdout.destroy();
  writeFiles(cwd, { go: "" });
  expect((await ended).stderr).not.toMatch(/EPIPE|^\s+at /m);
  expect(readEvents(cwd).at(-1).result).toMatchObject({ status: "aborted", reason: "output_closed" });
});

test("from another terminal a run can be watched, steered and stopped, but not joined, undone or deleted", async () => {
  const { briefing, cli, cwd, has, run, server, start, startRun } = await user([
    calling(waitForFile),
    "Later.",
    calling(shell("sleep 600")),
  ]);
  const first = startRun("-p", "x");
  await until(() => has("waiting"));
  const { runId, ...status } = (await cli("status", ...JSON_OUTPUT)).json;
  expect(status).toMatchObject({ status: "running", action: expect.stringContaining("touch waiting") });
  const following = start(["log", "--follow"]);

  const refusals = [await run("-p", "y"), await cli("resume"), await cli("undo"), await cli("delete", runId)];
  for (const refusal of refusals) expect(refusal).toMatchObject({ code: 2, stderr: expect.stringContaining(runId) });
  expect(refusals[0].stderr).toContain("--worktree");

  await cli("steer", "Use tabs.");
  writeFiles(cwd, { go: "" });
  await until(() => server.requests.length === 3);
  expect(server.requests[1].messages.at(-1).content).toContain("Use tabs.");
  expect(briefing(2)).toContain("Use tabs.");

  expect((await cli("stop", ...JSON_OUTPUT)).json).toEqual({ runId, status: "aborted", stopped: true });
  expect((await first.ended).code).toBe(130);
  expect((await following.ended).stdout).toMatch(
    /touch waiting.*Instruction: Use tabs\..*Iteration 2.*agentloop stop/s,
  );
});
