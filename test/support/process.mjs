import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const CLI = fileURLToPath(new URL("../../dist/cli.cjs", import.meta.url));

/** Starts the built CLI. `input` is piped in; "open" leaves standard input open and silent. */
export function spawnCli(args, { cwd, env, input, nodeFlags = [], cli = CLI }) {
  const stdio = [input === undefined ? "ignore" : "pipe", "pipe", "pipe"];
  const child = spawn(process.execPath, [...nodeFlags, cli, ...args], { cwd, env, stdio });
  const seen = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      seen[name] += text;
    });
  }
  child.stdin?.on("error", () => {});
  if (input !== undefined && input !== "open") child.stdin.end(input);
  const ended = once(child, "close").then(([code]) => ({
    code,
    ...seen,
    get json() {
      return JSON.parse(seen.stdout);
    },
  }));
  return { child, seen, ended };
}

/** For trials that also run on older releases. */
export async function knowsFlag(cli, flag) {
  const { code, stdout, stderr } = await spawnCli(["run", "--help"], { cli, env: {} }).ended;
  if (code !== 0) throw new Error(stderr);
  return stdout.includes(` ${flag} `);
}

export async function until(condition, what = String(condition)) {
  for (let waited = 0; waited < 45_000; waited += 20) {
    const value = await condition();
    if (value) return value;
    await sleep(20);
  }
  throw new Error(`Gave up waiting for ${what}`);
}

export const commandLines = () => execFileSync("ps", ["-ww", "-eo", "args"], { encoding: "utf8" }).split("\n");

/**
 * Waits for a run that is no child of the test, known by a part of its command line. Its result and its lock do not
 * say that it has stopped writing, and a folder that is being written to cannot be removed.
 */
export const untilExited = (part) =>
  until(() => !commandLines().some((line) => line.includes(part)), `the end of ${part}`);

export function journalPath(cwd, runId = readdirSync(join(cwd, ".agentloop/runs")).sort().at(-1)) {
  return join(cwd, ".agentloop/runs", runId, "journal.jsonl");
}

/** The whole lines of a run's journal; by default the newest run's. */
export function readEvents(cwd, runId) {
  return readFileSync(journalPath(cwd, runId), "utf8")
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

export const shell = (command, more) => ({ name: "run_command", input: { command, ...more } });
export const write = (path, content = "") => ({ name: "write_file", input: { path, content } });
export const read = (path) => ({ name: "read_file", input: { path } });
export const calling = (...calls) => ({ calls });
