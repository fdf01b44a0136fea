import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { user } from "./cli.js";
import { tempFolder } from "./folders.js";
import { CLI, until, untilExited } from "./process.mjs";

const PTY = "import pty, sys; pty.spawn(sys.argv[1:])";
export const hasPty = spawnSync("python3", ["-c", "import pty"]).status === 0;

/** An interactive shell in a real pseudo-terminal, where `$CLI` is the built CLI and `$RUN` starts it on a scripted server. */
export async function terminal(script, env, files) {
  const person = await user(script, { env, files });
  const link = join(tempFolder(), "agentloop");
  symlinkSync(CLI, link);
  const RUN = [link, "-p", "x", ...person.server.flags].join(" ");
  const child = spawn("python3", ["-c", PTY, "env", "PS1=ready> ", "bash", "--norc", "--noediting", "-i"], {
    cwd: person.cwd,
    env: { ...person.env, TERM: "xterm", RUN, CLI: link },
  });
  const closed = once(child, "close");
  // That closes the terminal, which hangs up on all that runs in it.
  onTestFinished(async () => {
    child.kill();
    await closed;
    // A run that was hung up on still saves a checkpoint in its folder.
    await untilExited(link);
  });
  let [screen, seenUpTo] = ["", 0];
  child.stdout.setEncoding("utf8").on("data", (text) => {
    screen += text;
  });
  const type = (keys) => child.stdin.write(keys);
  const see = async (text) => {
    await until(() => screen.includes(text, seenUpTo), text).catch(({ message }) => expect.fail(message + screen));
    seenUpTo = screen.indexOf(text, seenUpTo) + text.length;
  };
  await see("ready> ");
  return { ...person, type, see, screen: () => screen };
}
