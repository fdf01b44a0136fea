import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { describe, expect, onTestFinished, test } from "vitest";
import { Supervisor } from "../../../src/workspace/shell/supervisor.js";
import { cleanEnv, repository, tempFolder } from "../../support/folders.js";
import { hasBubblewrap, optionsFor, PATIENCE, sleeper, testShell } from "./support.js";

const isMac = process.platform === "darwin";
/** Only on Linux are processes found that left their group. */
const leave = isMac ? "" : "setsid";
const escapees = (sleep) => `${sleep} & (${leave} ${sleep} &) ; (env -i ${leave} ${sleep} >/dev/null 2>&1 &)`;
const logOf = (text) => /Log: (.*)/.exec(text)[1];
const killOf = (text) => /run: (kill .*)/.exec(text)[1];

for (const sandbox of ["required", "off"]) {
  const canRun = sandbox === "off" || hasBubblewrap || isMac;

  describe.skipIf(!canRun)(`processes, sandbox ${sandbox} (the sandbox needs bubblewrap or macOS)`, () => {
    test("returns both streams in order, and the exit code", async () => {
      const { exec } = await testShell({ sandbox });
      const result = await exec("echo a; echo b >&2; echo c >/dev/stderr; printf 'é$&'; exit 7");
      expect(result).toEqual({ exitCode: 7, timedOut: false, output: "a\nb\nc\né$&" });
    });

    test("starts each command afresh, in the root or the given folder", async () => {
      const { exec, root, tempDir } = await testShell({ sandbox });
      await exec("cd /; export LEFT=1");
      expect((await exec('echo "$PWD $LEFT$TMPDIR"')).output).toBe(`${root} ${tempDir}\n`);
      mkdirSync(join(tempDir, "a copy"));
      expect((await exec("touch x && pwd", { cwd: join(tempDir, "a copy") })).output).toBe(`${tempDir}/a copy\n`);
      expect(await exec("echo ran", { cwd: "gone" })).toMatchObject({
        exitCode: 126,
        output: expect.stringContaining("No such file"),
      });
    });

    test("gives no terminal, input, pager or spare descriptor", async () => {
      const { exec } = await testShell({ sandbox, env: cleanEnv({ PAGER: "less", EDITOR: "vi" }) });
      const command = 'cat; (: </dev/tty) 2>/dev/null || echo "$CI $PAGER $EDITOR"; ls /proc/$$/fd 2>/dev/null; true';
      expect((await exec(command)).output).toBe(`true cat false\n${isMac ? "" : "0\n1\n2\n"}`);
    });

    test("keeps commands that run side by side apart", async () => {
      const { exec } = await testShell({ sandbox });
      const numbers = [0, 1, 2, 3, 4, 5];
      const results = await Promise.all(numbers.map((n) => exec(`echo ${n}; sleep 0.05; exit ${n}`)));
      expect(results).toEqual(numbers.map((n) => ({ exitCode: n, timedOut: false, output: `${n}\n` })));
    });

    test("a stop ends the command's whole tree politely, and nothing else", async () => {
      const { exec } = await testShell({ sandbox });
      const [ours, others] = [sleeper(), sleeper()];
      await exec(`${others.sleep} &`);
      const stop = new AbortController();
      const running = exec(`trap 'echo tidied; exit' TERM; ${escapees(ours.sleep)}; wait`, { signal: stop.signal });
      await expect.poll(ours.count, PATIENCE).toBe(3);
      stop.abort();
      expect(await running).toMatchObject({
        exitCode: null,
        timedOut: false,
        output: expect.stringContaining("tidied"),
      });
      expect([ours.count(), others.count()]).toEqual([0, 1]);
    });

    test("a timeout ends by force what ignores the request", async () => {
      const { call } = await testShell({ sandbox });
      const { sleep, count } = sleeper();
      const result = await call(`trap '' TERM; ${sleep}`, { timeout_seconds: 0.2 });
      expect(result).toMatchObject({ isError: true, text: expect.stringMatching(/Timed out.*set background/) });
      expect(count()).toBe(0);
    });

    test("a job left by a command is reported, logged and ended by stopJobs", async () => {
      const { call, exec, stopJobs } = await testShell({ sandbox });
      const { sleep, count } = sleeper();
      const { text } = await call(`(until [ -e go ]; do sleep 0.02; done; echo late; ${escapees(sleep)}) & echo early`);
      expect(text).toMatch(/^early\nExit code 0.*\nRunning in the background/);
      expect((await exec("touch go")).output).toBe("");
      await expect.poll(() => readFileSync(logOf(text), "utf8"), PATIENCE).toBe("early\nlate\n");
      await expect.poll(count, PATIENCE).toBe(3);
      await stopJobs();
      expect(count()).toBe(0);
    });

    test("the kill command that the model is given ends all of a background job", async () => {
      const { call } = await testShell({ sandbox });
      const { sleep, count } = sleeper();
      const started = await call(`bash -c 'echo up; ${escapees(sleep)}; wait'`, { background: true });
      expect(started.isError).toBe(false);
      await expect.poll(count, PATIENCE).toBe(3);
      await expect.poll(async () => (await call(`cat ${logOf(started.text)}`)).text, PATIENCE).toBe("up\nExit code 0");
      expect((await call(killOf(started.text))).text).toBe("Exit code 0");
      await expect.poll(count, PATIENCE).toBe(0);
    });

    test("a command that ends its own group leaves the shell working", async () => {
      const { exec } = await testShell({ sandbox });
      expect((await exec("kill -TERM 0")).exitCode).toBe(143);
      expect((await exec("true")).exitCode).toBe(0);
    });

    test("a command that kills its parent has not passed", async () => {
      const { exec } = await testShell({ sandbox });
      const result = await exec("sleep 0.1; kill -9 $PPID");
      expect(result).toMatchObject({ exitCode: null, output: expect.stringContaining("exit code is unknown") });
      expect((await exec("echo next")).output).toBe("next\n");
    });

    test("close ends commands and jobs, and removes the temporary folder", async () => {
      const { exec, close, tempDir } = await testShell({ sandbox });
      const { sleep, count } = sleeper();
      await exec(`mkdir -p $TMPDIR/a/b && chmod 555 $TMPDIR/a; ${escapees(sleep)}`);
      const running = exec(sleep);
      await expect.poll(count, PATIENCE).toBe(4);
      await close();
      expect([count(), existsSync(tempDir), (await running).exitCode]).toEqual([0, false, null]);
      await expect(exec("true")).rejects.toThrow("The run has ended");
    });

    test("no child outlives a runtime that is killed", async () => {
      const { sleep, count } = sleeper();
      const outfile = join(tempFolder(), "runtime.mjs");
      const options = optionsFor({ sandbox, env: cleanEnv({ TMPDIR: tempFolder() }) });
      const contents = `
        import { findSecrets } from "./src/workspace/secrets.ts";
        import { openShell } from "./src/workspace/shell/index.ts";
        const options = ${JSON.stringify(options)};
        const shell = await openShell(options, await findSecrets(options));
        await shell.exec(${JSON.stringify(escapees(sleep))});
        await shell.exec("trap '' TERM; ${sleep}");`;
      const banner = { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' };
      const stdin = { contents, resolveDir: repository };
      await build({ stdin, outfile, banner, bundle: true, platform: "node", format: "esm" });
      const runtime = spawn(process.execPath, [outfile], { env: {}, stdio: "inherit" });
      onTestFinished(() => void runtime.kill("SIGKILL"));
      await expect.poll(count, PATIENCE).toBe(4);
      runtime.kill("SIGKILL");
      await once(runtime, "exit");
      await expect.poll(count, PATIENCE).toBe(0);
    });
  });
}

test.skipIf(process.platform !== "linux")("a killed supervisor is replaced, and its jobs are ended", async () => {
  const { exec, call } = await testShell({ sandbox: "off" });
  const { sleep, count } = sleeper();
  await exec(`${sleep} &`);
  await expect.poll(count, PATIENCE).toBe(1);
  const killed = await call(`read -r _ _ _ supervisor _ </proc/$PPID/stat; kill -9 $supervisor; ${sleep}`);
  expect(killed.isError).toBe(true);
  expect(count()).toBe(0);
  expect((await exec("echo next")).output).toMatch(/^next\n/);
});

test("with no mark to go by, as on macOS, process groups are ended", async () => {
  const launch = { file: "/bin/bash", args: [], env: { PATH: process.env.PATH }, inputs: [] };
  const supervisor = await Supervisor.start(launch, "/bin/bash", "");
  onTestFinished(() => supervisor.close());
  const { sleep, count } = sleeper();
  const first = await supervisor.run(`${sleep} & exit 3`, "/", "/dev/null");
  await supervisor.run(`${sleep} & ${sleep}`, "/", "/dev/null");
  expect(await first.exit).toEqual({ code: 3, leftovers: [`-${first.pid}`] });
  await expect.poll(count, PATIENCE).toBe(3);
  await first.stop();
  expect(count()).toBe(2);
  await supervisor.close();
  await expect.poll(count, PATIENCE).toBe(0);
});
