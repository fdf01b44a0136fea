import { onTestFinished } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { git, tempFolder, writeFiles } from "../support/folders.js";
import { repository } from "../support/repository.js";
import { IDENTITY } from "./machines.mjs";
import { NO_SERVER, SERVER, startValkey } from "./valkey.mjs";

/** Each scripted reply then costs $0.11. */
export const PRICES = "prices: { openai-compatible/scripted: { input: 1000, output: 1000 } }\n";

export async function valkey({ skip }, settings) {
  skip(!SERVER, NO_SERVER);
  const server = await startValkey(tempFolder(), settings);
  onTestFinished(server.kill);
  return server;
}

export const QUEUES = [
  ["a folder", async () => tempFolder()],
  ["BullMQ", async (context) => (await valkey(context)).url],
];

/** A clone and its bare remote. */
export function published(files) {
  const [cwd, bare] = [repository(files), tempFolder()];
  git(bare, "init", "--quiet", "--bare", "--initial-branch=main");
  git(cwd, "remote", "add", "origin", bare);
  git(cwd, "push", "--quiet", "origin", "main");
  return { cwd, bare };
}

export const taskBranches = (cwd) =>
  git(cwd, "for-each-ref", "--format=%(refname:short)", "refs/heads/task").split("\n").filter(Boolean);

/** A user with the queue's commands. `settings` is their own settings file. */
export async function team(script, { cwd = repository(), settings, env } = {}) {
  const me = await user(script, { cwd, env });
  writeFiles(me.env.HOME, { ".gitconfig": IDENTITY, ...(settings && { ".config/agentloop/config.yaml": settings }) });
  const json = async (...args) => {
    const { code, stderr, stdout } = await me.cli("queue", ...args, ...JSON_OUTPUT);
    if (code !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  };
  return {
    ...me,
    add: async (prompt, ...args) => (await json("add", "-p", prompt, ...args))[0].id,
    list: () => json("list"),
    show: (id) => json("show", id),
    drain: (...args) => me.run("worker", "--drain", ...args),
    startWorker: (...args) => me.startRun("worker", ...args),
  };
}
