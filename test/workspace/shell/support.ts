import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { findSecrets } from "../../../src/workspace/secrets.js";
import { openShell } from "../../../src/workspace/shell/index.js";
import { runCommandTool } from "../../../tools/run-command.js";
import { cleanEnv, tempFolder } from "../../support/folders.js";

const isLinux = process.platform === "linux";
export const hasBubblewrap =
  isLinux && spawnSync("bwrap", ["--unshare-pid", "--ro-bind", "/", "/", "true"]).status === 0;

export function optionsFor(overrides = {}) {
  const root = overrides.root ?? tempFolder();
  return {
    root,
    env: overrides.env ?? cleanEnv(),
    secrets: [],
    passEnv: [],
    sandbox: "required",
    network: "on",
    writablePaths: [],
    hiddenPaths: [],
    readOnlyPaths: [join(root, ".agentloop"), join(root, "agentloop.yaml")],
    memoryFile: join(root, ".agentloop/memory/task.md"),
    isProtected: () => false,
    outputDir: join(root, ".agentloop/runs/one/output"),
    ...overrides,
  };
}

/** An open shell, with `call` for the model's view of a command. */
export async function testShell(overrides = {}) {
  const options = optionsFor(overrides);
  const shell = await openShell(options, await findSecrets(options));
  onTestFinished(() => shell.close());
  const tool = runCommandTool(shell);
  const call = (command, more = {}) => tool.call({ command, ...more }, { signal: new AbortController().signal });
  return { ...shell, ...options, sandbox: shell.sandbox, tool, call };
}

/** A `sleep` that no other test runs, and a count of its living copies on the whole machine. */
export function sleeper() {
  const seconds = `300.${Math.floor(Math.random() * 1e9)}`;
  const isOne = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, "utf8") === `sleep\0${seconds}\0`;
    } catch {
      return false;
    }
  };
  const sleep = `sleep ${seconds}`;
  const listed = () =>
    ps("-A", "-o", "args=")
      .split("\n")
      .filter((line) => line.trim() === sleep);
  return { sleep, count: () => (isLinux ? readdirSync("/proc").filter(isOne) : listed()).length };
}

const ps = (...args) => spawnSync("ps", args, { encoding: "utf8" }).stdout;

/** False for a process that has ended and only waits for its parent. */
export const isRunning = (pid) => /^\s*[^\sZ]/.test(ps("-o", "stat=", "-p", String(pid)));

export const PATIENCE = { timeout: 30_000, interval: 20 };
