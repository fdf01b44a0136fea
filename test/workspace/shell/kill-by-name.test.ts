import { readlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hasBubblewrap, PATIENCE, sleeper, testShell } from "./support.js";

/** A sandbox with a job in it. Nothing is killed by name before its process list is seen to be its own. */
async function sandboxWithJob() {
  const shell = await testShell();
  const { output } = await shell.exec("readlink /proc/self/ns/pid; cat /proc/1/comm");
  expect(output).toMatch(/^pid:\[\d+\]\nsupervisor\n$/);
  expect(output).not.toContain(readlinkSync("/proc/self/ns/pid"));
  const job = sleeper();
  await shell.call(job.sleep, { background: true });
  await expect.poll(job.count, PATIENCE).toBe(1);
  return { ...shell, ...job };
}

describe.skipIf(!hasBubblewrap)("killing by name in the sandbox (needs bubblewrap)", () => {
  test.for([
    "pkill -f 'JOB'",
    "pkill -9 -f 'JOB'",
    "kill $(pgrep -f 'JOB')",
    "ps aux | grep 'JOB' | grep -v grep | awk '{print $2}' | xargs kill",
  ])("%s ends the job, and not the line that names it", async (command) => {
    const { exec, sleep, count } = await sandboxWithJob();
    expect(await exec(`${command.replace("JOB", sleep)}; echo next`)).toMatchObject({ exitCode: 0, output: "next\n" });
    await expect.poll(count, PATIENCE).toBe(0);
  });

  test.for(["pkill node", "pkill -f dev", "pkill -9 -f start", "pkill supervisor"])(
    "%s leaves the rest",
    async (command) => {
      const { exec, count } = await sandboxWithJob();
      expect(await exec(`${command}; sleep 0.7; exit 7`)).toMatchObject({ exitCode: 7, output: "" });
      expect(count()).toBe(1);
    },
  );

  test.for(["pkill -f bash", "pkill -9 -f ."])("%s is explained, and the next command runs", async (command) => {
    const { call, exec } = await sandboxWithJob();
    expect((await call(`${command}; sleep 5`)).text).toContain("matched this command's own shell");
    expect((await exec("echo next")).output).toMatch(/^next\n/);
  });
});
