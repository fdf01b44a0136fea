import { cpSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { layerSettings } from "../../src/cli/settings/layers.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { cleanEnv, tempFolder, writeFiles } from "../support/folders.js";
import { readEvents } from "../support/process.mjs";

const OWN = ".config/agentloop/config.yaml";

function layer(own, project, flags = {}) {
  const env = cleanEnv();
  writeFiles(env.HOME, { [OWN]: own });
  return layerSettings(flags, tempFolder({ "agentloop.yaml": project }), env);
}

describe("a project that is not trusted", () => {
  test.for([
    ["", "allowTestChanges: true"],
    ["", "allowOldFailures: true"],
    ["requireProof: true", "requireProof: false"],
    ["", "promiseMode: substring"],
    ["promiseMode: substring\ncompletionPromise: FINISHED", "completionPromise: e"],
    ["maxCost: 1", "maxCost: 2"],
    ["maxTokens: 1000", "maxTokens: 1001"],
    ["maxTime: 1h", "maxTime: 61m"],
    ["maxIterations: 3", "maxIterations: 0"],
    ["", "maxUnchanged: 0"],
    ["maxCallsPerHour: 5", "maxCallsPerHour: 50"],
    ["delay: 1m", "delay: 0"],
    ["parallel: 1", "parallel: 8"],
    ["checks: [make test]", "checks: []"],
    ["worktree: true", "worktree: false"],
    ["", "pr: true"],
    ["", "ciTimeout: 0"],
    ["", "base: HEAD"],
    ["workflow: careful", "workflow: quick"],
    ["protect: [SPEC.md]", "protect: ['!SPEC.md']"],
    ["protect: [SPEC.md]", "memoryFile: SPEC.md"],
    ["notifyEmail: [me@example.com]", "notifyEmail: []"],
    ["notify: true", "notifyOn: [completed]"],
  ])("cannot loosen %j with %j, at the top or in a profile", async ([own, project]) => {
    const { options } = await layer(own, "");
    const expected = { options, ignored: expect.stringContaining(`ignored: ${project.split(":")[0]}.`) };
    expect(await layer(own, project)).toMatchObject(expected);
    expect((await layer(own, project)).options).toEqual(options);
    expect((await layer(own, `profiles: { p: { ${project} } }`, { profile: "p" })).options).toEqual(options);
  });

  test.for([
    ["", "maxIterations: 50"],
    ["", "maxCost: 500"],
    ["maxIterations: 0", "maxIterations: 50"],
    ["maxIterations: 0", "maxIterations: 0"],
    ["maxCost: 2", "maxCost: 1"],
    ["allowTestChanges: true", "allowTestChanges: false"],
    ["", "requireProof: true"],
    ["", "base: develop"],
    ["", "commit: true"],
    ["", "protect: [tests, '!tests/data']"],
  ])("may follow %j with %j", async ([own, project]) => {
    const { options, ignored } = await layer(own, project);
    expect(options).toEqual((await layer(project, "")).options);
    expect(ignored).toBeUndefined();
  });

  test("adds its checks to the user's, and is silent where a flag decides", async () => {
    expect((await layer("checks: [a]", "checks: [b]")).options.checks).toEqual(["a", "b"]);
    expect((await layer("maxCost: 1", "maxCost: 9", { maxCost: 2 })).ignored).toBeUndefined();
  });

  test("is named in the ending and by config, and counts once it is trusted", async () => {
    const { cli, env, run } = await user(["DONE", "DONE"], { files: { "agentloop.yaml": "maxTokens: 900000" } });
    writeFiles(env.HOME, { [OWN]: "maxTokens: 5000" });
    const detail = async () => JSON.parse((await run("-p", "x", ...JSON_OUTPUT)).stdout).detail;
    expect(await detail()).toMatch(/ignored: maxTokens\. Read the file, then run `agentloop trust`/);
    expect(await cli("config", "maxTokens")).toMatchObject({
      stdout: expect.stringContaining("5000"),
      stderr: expect.stringContaining("ignored: maxTokens"),
    });
    await cli("trust");
    expect(await detail()).not.toContain("ignored");
    expect((await cli("config", "maxTokens")).stdout).toContain("900000");
  });
});

test("the steps of a project's workflow do not pass the user's limits", async () => {
  const files = { ".agentloop/workflows/w.yaml": "steps:\n  - { id: a, prompt: Go., runs: 50, maxSteps: 0 }\n" };
  const { cwd, run, server } = await user(["One.", "Two.", "Three."], { files });
  const { stderr } = await run("--workflow", "w", "--max-iterations", "2", "--max-steps", "5");
  expect(stderr).toContain("are held to that");
  expect(server.requests).toHaveLength(2);
  expect(readEvents(cwd)[0].spec.workflow.steps[0]).toMatchObject({ runs: 2, maxSteps: 5 });
});

test("a workflow whose path the user gives keeps its steps' own limits", async () => {
  const files = { "w.yaml": "steps:\n  - { id: a, prompt: Go., runs: 3 }\n" };
  const { run, server } = await user(["One.", "Two.", "Three."], { files });
  await run("--workflow", "w.yaml", "--max-iterations", "2");
  expect(server.requests).toHaveLength(3);
});

test("a run that was copied here goes on under the user's limits, without its permissions", async () => {
  const first = await user(["Not yet."]);
  await first.run("-p", "x", "--allow-test-changes", "--max-iterations", "1", "--max-steps", "0");
  const { cwd, env, run } = await user(["DONE"]);
  cpSync(join(first.cwd, ".agentloop"), join(cwd, ".agentloop"), { recursive: true });
  writeFiles(env.HOME, { [OWN]: "maxTokens: 5000\nmaxSteps: 7" });
  const { code, stderr } = await run("resume", "--max-iterations", "2");
  expect(code).toBe(0);
  expect(stderr).toContain("not carried over: allowTestChanges, maxSteps.");
  const { settings } = readEvents(cwd).find(({ type }) => type === "run.resumed").spec;
  expect(settings).toMatchObject({ allowTestChanges: false, maxTokens: 5000, maxSteps: 7, maxIterations: 2 });
});
