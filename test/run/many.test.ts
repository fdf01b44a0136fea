import { getEventListeners } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { run } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { sleeper } from "../support/cli.js";
import { cleanEnv, tempFolder } from "../support/folders.js";
import { calling, shell, until, write } from "../support/process.mjs";

test("100 runs share a process; half are aborted, and nothing crosses or is left", { timeout: 180_000 }, async () => {
  const env = cleanEnv();
  const sleep = sleeper();
  const shared = new AbortController();
  const resources = () => process.getActiveResourcesInfo().filter((kind) => /Process|Timeout/.test(kind)).length;
  const listeners = () => process.eventNames().map((name) => [name, process.listenerCount(name)]);
  const before = { resources: resources(), listeners: listeners(), env: { ...process.env }, cwd: process.cwd() };
  const runs = Array.from({ length: 100 }, async (_, n) => {
    const cwd = tempFolder();
    const own = new AbortController();
    const provider = scriptedProvider([
      calling(write("id", `run ${n}`)),
      n % 2 ? calling(shell(sleep.command)) : `Run ${n}. DONE`,
    ]);
    const handle = run({
      prompt: `task ${n}`,
      provider,
      cwd,
      env,
      signal: n % 2 || n > 10 ? own.signal : shared.signal,
    });
    for await (const event of handle) {
      expect(event.runId).toBe(handle.id);
      if (event.type === "tool.started" && event.name === "run_command") setTimeout(() => own.abort(), n);
    }
    expect(readFileSync(join(cwd, "id"), "utf8")).toBe(`run ${n}`);
    expect(readdirSync(join(cwd, ".agentloop/locks"))).toEqual([]);
    expect(await handle.result).toMatchObject(
      n % 2 ? { status: "aborted" } : { status: "completed", text: `Run ${n}. DONE` },
    );
  });
  await Promise.all(runs);
  expect(sleep.isRunning()).toBe(false);
  expect(getEventListeners(shared.signal, "abort")).toEqual([]);
  await until(() => resources() <= before.resources + 1);
  expect({ listeners: listeners(), env: { ...process.env }, cwd: process.cwd(), resources: before.resources }).toEqual(
    before,
  );
});
