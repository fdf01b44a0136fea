// The desktop and the user's command. Both run outside the sandbox, so neither may pick up what the model wrote.
import { homedir } from "node:os";
import { isAbsolute } from "node:path";
import { untrustedAround } from "../git/paths.js";
import { abbreviate } from "../units.js";
import { startProgram } from "../workspace/programs.js";
import { findOutside, safeHome } from "../workspace/project-code.js";
import type { Channel, SendContext } from "./contract.js";
import { escapeMarkup } from "./message.js";

const SHOW = ["on run argv", "display notification (item 2 of argv) with title (item 1 of argv)", "end run"];
const PACKAGE = " It comes in the package libnotify-bin, or libnotify.";

export function desktop(): Channel {
  return {
    name: "desktop",
    secrets: [],
    send({ title, detail, question }, around) {
      const body = abbreviate(question ?? detail, 300);
      if (process.platform === "darwin")
        return runProgram("osascript", [...SHOW.flatMap((line) => ["-e", line]), title, body], around);
      // notify-send reads backslash escapes in the body, and most desktops then read markup.
      const asText = escapeMarkup(body.replaceAll("\\", "\\\\"));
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
      const variables = {
        AGENTLOOP_CWD: around.root,
        AGENTLOOP_RUN_ID: notification.runId,
        AGENTLOOP_STATUS: notification.status,
        AGENTLOOP_TITLE: notification.title,
        AGENTLOOP_MESSAGE: notification.text,
      };
      return runProgram("/bin/sh", ["-c", script], around, `${JSON.stringify(notification)}\n`, variables);
    },
  };
}

async function runProgram(
  program: string,
  args: string[],
  { publicEnv, root, signal }: SendContext,
  input = "",
  granted = {},
): Promise<void> {
  const untrusted = untrustedAround(root);
  const file = isAbsolute(program) ? program : await findOutside(program, untrusted, publicEnv.PATH);
  if (!file) throw new Error(`${program} is not installed.${program === "notify-send" ? PACKAGE : ""}`);
  const cwd = safeHome(publicEnv.HOME || homedir(), untrusted);
  const stdio = ["pipe", "ignore", "pipe"] as const;
  const how = { cwd, env: publicEnv, granted, untrusted, input, stdio, buffer: false, signal };
  const { child, ended } = await startProgram(file, args, how);
  let said = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    if (said.length < 8192) said += text;
  });
  // What it left running in the background must not hold this process.
  child.once("exit", (code) => setTimeout(() => child.stderr.destroy(), code === 0 ? 0 : 200).unref());
  const { exitCode: code } = await ended;
  if (code === 0) return;
  signal.throwIfAborted();
  throw new Error(`It ran in ${cwd} and ${code === null ? "was killed" : `exited with code ${code}`}. ${said}`);
}
