import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { cleanEnv, tempFolder } from "../../support/folders.js";
import { testShell } from "./support.js";

function asMac() {
  const { platform } = process;
  Object.defineProperty(process, "platform", { value: "darwin" });
  onTestFinished(() => void Object.defineProperty(process, "platform", { value: platform }));
}

describe("output that is read by polling, as on macOS", () => {
  test("arrives whole from one write that is larger than the pipe, and stays with its command", async () => {
    asMac();
    const { exec } = await testShell({ sandbox: "off" });
    let all = "";
    const command = `'${process.execPath}' -e 'require("fs").writeSync(1, "a" + "é".repeat(200000))'`;
    await exec(command, { onOutput: (text) => (all += text) });
    expect(all === `a${"é".repeat(200_000)}`).toBe(true);
    expect((await exec("printf next")).output).toBe("next");
  });

  test("does not keep a command waiting on a job that never stops printing", async () => {
    asMac();
    const { exec } = await testShell({ sandbox: "off" });
    expect((await exec("yes & exit 3")).exitCode).toBe(3);
  });
});

// Apple's bash 3.2 is the one that gets this wrong. test/trials/as-mac.mjs runs it there.
test("commands do not ignore SIGINT", async () => {
  const { exec } = await testShell({ sandbox: "off" });
  expect(await exec("sh -c 'kill -INT $$; echo ignored'; echo $?")).toMatchObject({ output: "130\n" });
});

test("TMPDIR leaves room for a socket's name, however long the user's is", async () => {
  const TMPDIR = join(tempFolder(), "folders/ab/cdefghijklmnopqrstuvwxyz0123/T");
  mkdirSync(TMPDIR, { recursive: true });
  const { exec } = await testShell({ sandbox: "off", env: cleanEnv({ TMPDIR }) });
  expect((await exec('printf %s "$TMPDIR"')).output).toMatch(/^\/.{1,49}$/);
});
