import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, renameSync, writeFileSync } from "node:fs";
import { text as readText } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { loginPath } from "../support/chatgpt-login.js";
import { subscriber } from "../support/chatgpt-server.js";
import { tempFolder } from "../support/folders.js";
import { CLI, until } from "../support/process.mjs";

const STALE = { expiresAt: 0 };
const startRun = (me, nodeFlags) =>
  me.start(["-p", "Work", "--sandbox", "off", ...me.flags], { cwd: tempFolder(), nodeFlags });

const TELLS_OF_LOCK = `import files from "node:fs/promises"; import { syncBuiltinESMExports } from "node:module";
const { readdir } = files;
files.readdir = (path, ...rest) => (String(path).endsWith(".lock") && console.error("at the lock"), readdir(path, ...rest));
syncBuiltinESMExports();`;

/** Runs that have read the stale login, and have come to its lock. */
async function startWaiting(me, count) {
  const flags = ["--import", `data:text/javascript,${encodeURIComponent(TELLS_OF_LOCK)}`];
  const runs = Array.from({ length: count }, () => startRun(me, flags));
  await until(() => runs.every(({ seen }) => seen.stderr.includes("at the lock")));
  return runs;
}

/** `reached` settles when a refresh gets to that point, where it stays until `release`. */
function hold(openai, point) {
  const gate = {};
  const released = new Promise((resolve) => Object.assign(gate, { release: resolve }));
  gate.reached = new Promise((resolve) => {
    openai[point] = () => {
      openai[point] = async () => {};
      resolve();
      return released;
    };
  });
  return gate;
}

test("four processes refresh once between them", async () => {
  const me = await subscriber();
  me.logIn(STALE);
  const gate = hold(me.openai, "afterRefresh");
  const runs = [startRun(me)];
  await gate.reached;
  runs.push(...(await startWaiting(me, 3)));
  gate.release();
  expect((await Promise.all(runs.map(({ ended }) => ended))).map(({ code }) => code)).toEqual([0, 0, 0, 0]);
  expect(me.openai.grants).toMatchObject([{ grant_type: "refresh_token", client_id: "oaiapp_1" }]);
  expect(me.stored().tokens.refresh).toBe(me.openai.refreshToken);
});

test("a holder of the lock that is killed stops nobody", async () => {
  const me = await subscriber();
  me.logIn(STALE);
  const gate = hold(me.openai, "beforeRefresh");
  const holder = startRun(me);
  await gate.reached;
  const waiting = await startWaiting(me, 2);
  holder.child.kill("SIGKILL");
  expect((await Promise.all(waiting.map(({ ended }) => ended))).map(({ code }) => code)).toEqual([0, 0]);
  expect(me.openai.grants).toHaveLength(2);
  expect(readdirSync(`${loginPath(me.env.HOME)}.lock`)).toEqual([]);
});

test.for(["before", "during"])("Ctrl+C twice in a refresh %s the run loses no token", async (when) => {
  const me = await subscriber();
  me.logIn(when === "before" ? STALE : {});
  me.openai.endAccess();
  const gate = hold(me.openai, "afterRefresh");
  const { child, ended, seen } = startRun(me);
  await gate.reached;
  for (const said of ["Stopping", "Cancelling"]) {
    // Two that come within 25 ms count as one.
    await sleep(50);
    child.kill("SIGINT");
    await until(() => seen.stderr.includes(said));
  }
  gate.release();
  expect((await ended).code).toBe(130);
  expect(me.stored().tokens.refresh).toBe(me.openai.refreshToken);
  expect(me.openai.requests).toEqual([]);
});

test("a token is not spent while its successor could not be saved, and one saved before a kill is found", async () => {
  const me = await subscriber();
  me.logIn(STALE);
  const limited = ["-c", 'ulimit -f 8; exec "$@"', "sh", process.execPath, CLI, "-p", "Work", ...me.flags];
  const child = spawn("/bin/sh", limited, { cwd: me.cwd, env: me.env, stdio: ["ignore", "ignore", "pipe"] });
  const [said] = await Promise.all([readText(child.stderr), once(child, "close")]);
  expect(said).toMatch(/The ChatGPT login cannot be saved in .* Free some space\./);

  const [file, old] = [loginPath(me.env.HOME), me.stored()];
  me.logIn();
  renameSync(file, `${file}.new`);
  writeFileSync(file, JSON.stringify(old));
  expect((await startRun(me).ended).code).toBe(0);
  expect(me.openai.grants).toEqual([]);
});

test("an outage of the sign-in costs no login, and a revoked one is named before any request", async () => {
  const me = await subscriber();
  me.openai.beforeRefresh = async () => ({ status: 503 });
  me.logIn({ expiresAt: Date.now() + 240_000 });
  expect((await startRun(me).ended).code).toBe(0);
  expect(me.stored().tokens.refresh).toBe(me.openai.refreshToken);

  me.openai.beforeRefresh = async () => {};
  me.logIn(STALE);
  me.openai.issue();
  const stderr = expect.stringContaining("has expired or was revoked. Run `agentloop login chatgpt` again.");
  expect(await startRun(me).ended).toMatchObject({ code: 2, stderr });
  expect(me.stored()).toMatchObject({ clientId: "oaiapp_1", hasExpired: true });
  expect([me.stored().tokens, me.openai.requests.length]).toEqual([undefined, 1]);
});
