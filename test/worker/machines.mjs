// For the trial and the benchmark of workers, which run without vitest.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { spawnCli } from "../support/process.mjs";

export const IDENTITY = "[user]\nname = Tester\nemail = tester@example.com\n";

const hasBubblewrap = spawnSync("bwrap", ["--unshare-pid", "--ro-bind", "/", "/", "true"]).status === 0;
/** A worker with no sandbox takes a shared queue's jobs only when told to. */
export const SANDBOX_FLAGS = hasBubblewrap ? [] : ["--sandbox", "off"];

export function git(cwd, ...args) {
  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: "/dev/null" };
  const identity = ["-c", "user.name=Tester", "-c", "user.email=tester@example.com"];
  return execFileSync("git", [...identity, ...args], { cwd, env, encoding: "utf8" }).trim();
}

/** Makes `bare` a remote with one commit and no files, which logs every push. */
export function emptyRemote(author, bare) {
  git(bare, "init", "--quiet", "--bare", "--initial-branch=main");
  git(bare, "config", "core.logAllRefUpdates", "true");
  git(author, "init", "--quiet", "--initial-branch=main");
  git(author, "commit", "--quiet", "--allow-empty", "--message=Start");
  git(author, "push", "--quiet", bare, "main");
  return bare;
}

/** Sets up `home`, and returns the options for `spawnCli`. */
export function machineServing(home, bare, queue) {
  mkdirSync(join(home, ".config/agentloop"), { recursive: true });
  writeFileSync(join(home, ".config/agentloop/config.yaml"), `projects:\n  shop: file://${bare}\n`);
  writeFileSync(join(home, ".gitconfig"), IDENTITY);
  return { cwd: home, env: { PATH: process.env.PATH, HOME: home, AGENTLOOP_QUEUE: queue } };
}

/** "Job 0", "Job 1" and so on. */
export async function addNumberedJobs(machine, count, ...flags) {
  const userStories = Array.from({ length: count }, (_, n) => ({ id: `J${n}`, title: `Job ${n}`, passes: false }));
  writeFileSync(join(machine.cwd, "prd.json"), JSON.stringify({ userStories }));
  const { code, stderr } = await spawnCli(["queue", "add", "--tasks", "prd.json", ...flags], machine).ended;
  assert.equal(code, 0, stderr);
}
