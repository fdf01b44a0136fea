import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { startChatServer } from "./chat-server.mjs";
import { cleanEnv, tempFolder } from "./folders.js";
import { commandLines, spawnCli } from "./process.mjs";

/** A user with a folder, an empty home and a scripted server. `run` adds the server's flags; `cli` adds nothing. */
export async function user(script = ["DONE"], { files, cwd = tempFolder(files), env: extra } = {}) {
  const server = await startChatServer(script);
  onTestFinished(server.close);
  const env = cleanEnv(extra);
  const start = (args, options) => {
    const started = spawnCli(args, { cwd, env, ...options });
    onTestFinished(() => started.child.kill("SIGKILL") && started.ended);
    return started;
  };
  return {
    cwd,
    env,
    server,
    start,
    cli: (...args) => start(args).ended,
    run: (...args) => start([...args, ...server.flags]).ended,
    startRun: (...args) => start([...args, ...server.flags]),
    has: (path) => existsSync(join(cwd, path)),
    text: (path) => readFileSync(join(cwd, path), "utf8"),
    /** The first message of a request. */
    briefing: (index) => server.requests.at(index).messages[1].content,
  };
}

export const JSON_OUTPUT = ["--output-format", "json"];

/** A command that sleeps, which can be told from every other process. */
export function sleeper() {
  const seconds = `600.${process.pid}${Math.floor(Math.random() * 1e6)}`;
  const isRunning = () => commandLines().includes(`sleep ${seconds}`);
  return { command: `sleep ${seconds}`, isRunning };
}
