// The desktop and the user's command. Both run outside the sandbox, so neither may pick up what the model wrote.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { homedir } from "node:os";
import { delimiter, isAbsolute, join, sep } from "node:path";
import { abbreviate } from "../units.js";
import type { Channel, Surroundings } from "./contract.js";

const SHOW = ["on run argv", "display notification (item 2 of argv) with title (item 1 of argv)", "end run"];

export function desktop(): Channel {
  return {
    name: "desktop",
    secrets: [],
    send({ title, detail, question }, around) {
      const body = abbreviate(question ?? detail, 300);
      if (process.platform === "darwin")
        return runProgram("osascript", [...SHOW.flatMap((line) => ["-e", line]), title, body], around);
      // notify-send reads backslash escapes in the body, and most desktops then read markup.
      const asText = body
        .replaceAll("\\", "\\\\")
        .replaceAll("&", "&amp;")
        .replaceAll("<", "&lt;")
        .replaceAll(">", "&gt;");
      return runProgram("notify-send", ["--app-name=agentloop", "--", title, asText], around);
    },
  };
}

/** The run's text comes as input and variables, and is never part of the command. */
export function command(script: string): Channel {
  return {
    name: "command",
    secrets: [],
    send(notification, around) {
      const publicEnv = {
        ...around.publicEnv,
        AGENTLOOP_CWD: around.root,
        AGENTLOOP_RUN_ID: notification.runId,
        AGENTLOOP_STATUS: notification.status,
        AGENTLOOP_TITLE: notification.title,
        AGENTLOOP_MESSAGE: notification.text,
      };
      return runProgram("/bin/sh", ["-c", script], { ...around, publicEnv }, `${JSON.stringify(notification)}\n`);
    },
  };
}

async function runProgram(
  program: string,
  args: string[],
  { publicEnv, root, signal }: Surroundings,
  input = "",
): Promise<void> {
  const isOutside = (folder: string): boolean => isAbsolute(folder) && !join(folder, sep).startsWith(root + sep);
  const PATH = (publicEnv.PATH ?? "").split(delimiter).filter(isOutside).join(delimiter) || "/usr/bin:/bin";
  const home = publicEnv.HOME || homedir();
  const cwd = isOutside(home) ? home : "/";
  const child = spawn(program, args, {
    cwd,
    env: { ...publicEnv, PATH },
    detached: true,
    stdio: ["pipe", "ignore", "pipe"],
  });
  let said = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    if (said.length < 8192) said += text;
  });
  child.stdin.on("error", () => {}).end(input);
  try {
    const [code] = await once(child, "exit", { signal });
    if (code === 0) return;
    if (!child.stderr.closed) await once(child.stderr, "close", { signal: AbortSignal.timeout(200) }).catch(() => {});
    throw new Error(`It ran in ${cwd} and ${code === null ? "was killed" : `exited with code ${code}`}. ${said}`);
  } catch (error) {
    if (child.pid && child.exitCode === null && child.signalCode === null) process.kill(-child.pid, "SIGKILL");
    if ((error as NodeJS.ErrnoException).code !== "ENOENT" || program !== "notify-send") throw error;
    throw new Error("notify-send is not installed. It comes in the package libnotify-bin, or libnotify.");
  } finally {
    // What it left running in the background must not hold this process.
    child.stderr.destroy();
  }
}
