import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { user } from "../support/cli.js";
import { git, tempFolder, tempRepository } from "../support/folders.js";
import { AS_MAC, writeMacPrograms } from "../support/mac-programs.mjs";
import { calling, shell, until } from "../support/process.mjs";
import { isRunning } from "../workspace/shell/support.js";

/** A user on a Mac, whose model waits for the file `go` beside the stand-ins. */
async function onMac(options) {
  const bin = writeMacPrograms(tempFolder(), "/nowhere");
  const script = [calling(shell(`until [ -e ${bin}/go ]; do sleep 0.02; done; echo x >a`)), "DONE"];
  const me = await user(script, { ...options, env: { CAFFEINATE_STAND_IN: join(bin, "caffeinate") } });
  const calls = () => (existsSync(`${bin}/caffeinate.calls`) ? readFileSync(`${bin}/caffeinate.calls`, "utf8") : "");
  return { ...me, bin, calls, start: (...args) => me.start(args, { nodeFlags: ["--require", AS_MAC] }) };
}

test("a Mac is kept awake while a run works, by a caffeinate that is tied to its process", async () => {
  const { start, server, calls } = await onMac();
  const { child } = start("-p", "go", "--sandbox", "off", ...server.flags);
  await until(() => server.requests.length > 0 && calls());
  const [pid, ...args] = calls().trim().split(" ");
  expect([args, isRunning(pid)]).toEqual([["-i", "-w", String(child.pid)], true]);
  child.kill("SIGTERM");
  await until(() => !isRunning(pid));
});

test("a worker holds it for a job, and lets go while it waits for the next", async () => {
  const { start, server, calls, bin, cwd } = await onMac({ cwd: tempRepository({ a: "" }) });
  git(cwd, "config", "user.name", "test");
  git(cwd, "config", "user.email", "test@example.com");
  expect(await start("queue", "add", "-p", "go").ended).toMatchObject({ code: 0 });
  const worker = start("worker", "--sandbox", "off", ...server.flags);
  await until(() => (server.requests.length > 0 && calls()) || worker.child.exitCode !== null);
  const [pid] = calls().split(" ");
  expect(isRunning(pid), worker.seen.stderr).toBe(true);
  writeFileSync(join(bin, "go"), "");
  await until(() => !isRunning(pid));
  expect([worker.child.exitCode, calls().trim().split("\n").length]).toEqual([null, 1]);
});
