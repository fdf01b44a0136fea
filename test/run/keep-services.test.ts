import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";
import { calling, readEvents, shell, until } from "../support/process.mjs";
import { isRunning, sleeper } from "../workspace/shell/support.js";

const KEEP = ["-p", "go", "--sandbox", "off", "--keep-services"];
/** Once told to, it prints more than a pipe holds, and then says so. It ends when its folder is removed. */
const SERVICE = `echo $$ >$1.pid; echo "$TMPDIR" >tmp
while [ -e service.sh ]; do [ -e go ] && [ ! -e $1.printed ] && printf '%300000s' x && : >$1.printed; sleep 0.02; done`;

async function withServices(script) {
  const me = await user(script, { files: { "service.sh": SERVICE } });
  onTestFinished(() => {
    const folder = me.has("tmp") && /^(.*\/agentloop-\w{6})\/tmp\n$/.exec(me.text("tmp"))?.[1];
    if (folder) rmSync(folder, { recursive: true, force: true });
  });
  return { ...me, pid: (name) => me.text(`${name}.pid`).trim(), go: () => writeFileSync(join(me.cwd, "go"), "") };
}
const started = (name) => `until [ -s ${name}.pid ]; do sleep 0.02; done`;

test("a service that changes no file is the work, and its check is not taken for flaky", async () => {
  const up = join(tempFolder(), "up");
  const serve = shell(`dirname "$TMPDIR" >${up}; while [ -e ${up} ]; do sleep 0.02; done`, { background: true });
  const me = await user([calling(serve), "DONE"]);
  const { code, json } = await me.run(...KEEP, "--check", `test -e ${up}`, "--max-iterations", "1", ...JSON_OUTPUT);
  rmSync(readFileSync(up, "utf8").trim(), { recursive: true });
  expect([code, json.verified], json.detail).toEqual([0, true]);
});

test("services outlive the check and the run, go on printing, and stop as the user is told", async () => {
  const { run, cwd, has, pid, go, text } = await withServices([
    calling(shell("bash service.sh job", { background: true })),
    calling(shell(`(bash service.sh daemon &); ${started("daemon")}; ${started("job")}`)),
    "DONE",
  ]);
  const { code, json } = await run(
    ...KEEP,
    "--check",
    "kill -0 $(cat job.pid) && kill -0 $(cat daemon.pid)",
    ...JSON_OUTPUT,
  );
  expect(code, json.detail).toBe(0);
  go();
  await until(() => has("job.printed") && has("daemon.printed"));
  expect(existsSync(text("tmp").trim())).toBe(true);
  // Otherwise undo would take the run for one that was killed.
  expect(readEvents(cwd).findLast(({ type }) => type.startsWith("activity.")).type).toBe("activity.ended");

  const kills = [...json.detail.matchAll(/^Left running: .*service\.sh.*to stop it: (.*)\)$/gm)].map(
    ([, kill]) => kill,
  );
  expect(kills).toHaveLength(2);
  execFileSync("bash", ["-c", `${kills.join("; ")}; true`], { stdio: "ignore" });
  await until(() => !isRunning(pid("job")) && !isRunning(pid("daemon")));
});

test("a command that times out, and what a check leaves, are still stopped", async () => {
  const { sleep, count } = sleeper();
  const { run } = await user([calling(shell(`${sleep} & ${sleep}`, { timeout_seconds: 0.3 })), "DONE"]);
  const { json } = await run(...KEEP, "--check", `${sleep} & true`, ...JSON_OUTPUT);
  expect([json.status, count(), json.detail.includes("Left running")]).toEqual(["completed", 0, false]);
});

test("after kill -9 a service still prints, and the command in the foreground is ended", async () => {
  const { sleep, count } = sleeper();
  const { startRun, has, go } = await withServices([
    calling(shell(`bash service.sh job & ${started("job")}`)),
    calling(shell(sleep)),
  ]);
  const { child, ended } = startRun(...KEEP);
  await until(() => count() === 1);
  child.kill("SIGKILL");
  await ended;
  await until(() => count() === 0);
  go();
  await until(() => has("job.printed"));
});

test("it is refused while a sandbox may be on", async () => {
  const { run, server } = await user();
  const { code, stderr } = await run("-p", "go", "--keep-services");
  expect([code, stderr, server.requests.length]).toEqual([2, expect.stringContaining("needs --sandbox off"), 0]);
});
