import * as z from "zod/mini";
import type { Tool } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import type { CommandResult, CommandRunner } from "./workspace.js";

const DEFAULT_SECONDS = 120;
const MAX_SECONDS = 4 * 3600;
const DENIED =
  /Read-only file system|EROFS|Device or resource busy|EBUSY|Operation not permitted|Permission denied \(publickey/i;
const OFFLINE = /Could not resolve|name resolution|Network is unreachable|ENETUNREACH|EAI_AGAIN|ENOTFOUND|UnknownHost/i;

export function runCommandTool(shell: CommandRunner): Tool {
  return schemaTool({
    name: "run_command",
    description:
      "Run a bash command. Each call starts afresh in the workspace root, with no terminal or input. " +
      `Long output is shortened. It is stopped after timeout_seconds (default ${DEFAULT_SECONDS}). ` +
      "For a server or watcher set background: you get a log file to read and a process id to kill.",
    input: z.object({
      command: z.string(),
      timeout_seconds: z.optional(z.number().check(z.positive())),
      background: z.optional(z.boolean()),
    }),
    async execute({ command, timeout_seconds: asked, background }, { signal }) {
      if (!command.trim()) return { text: "The command is empty.", isError: true };
      const seconds = Math.min(asked ?? DEFAULT_SECONDS, MAX_SECONDS);
      // Models fill in a timeout out of habit, and would lose their server to it.
      const result = await shell.run(command, {
        signal,
        background,
        timeoutMs: background ? undefined : seconds * 1000,
      });
      const lines = [
        result.output.trimEnd(),
        ending(result, command, seconds),
        ...hints(result, shell),
        ...result.notes,
      ];
      const isRunning = result.exitCode === null && result.job !== undefined;
      return { text: lines.filter(Boolean).join("\n"), isError: result.exitCode !== 0 && !isRunning };
    },
  });
}

function ending({ exitCode, timedOut, job }: CommandResult, command: string, seconds: number): string {
  if (timedOut) {
    return `Timed out after ${seconds} s and was stopped. Raise timeout_seconds if it needs longer; if it never exits (a server, watch mode), set background.`;
  }
  const jobLine = job && `Running in the background. Log: ${job.log}\nTo stop it, run: kill ${killArguments(job.pids)}`;
  if (exitCode === null) return jobLine ?? "Stopped before it finished.";
  const mayHideFailure = exitCode === 0 && /[|;]/.test(command);
  const caveat = mayHideFailure ? " (of the last command only; an earlier one may have failed)" : "";
  return [`Exit code ${exitCode}${caveat}`, jobLine].filter(Boolean).join("\n");
}

function killArguments(pids: readonly string[]): string {
  return (pids[0]?.startsWith("-") ? ["--", ...pids] : pids.slice(0, 50)).join(" ");
}

function hints({ output }: CommandResult, { sandbox, network }: CommandRunner): string[] {
  const found: string[] = [];
  if (sandbox.active && DENIED.test(output)) {
    found.push(
      "The sandbox may have refused this. Commands can write only in the workspace and $TMPDIR, never to git's hooks and config or agentloop's files, and logins are hidden. Install into the project (a venv, node_modules), and pass git settings with -c.",
    );
  }
  if (network === "off" && OFFLINE.test(output)) found.push("The network is off for this run; only localhost works.");
  return found;
}
