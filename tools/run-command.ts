import * as z from "zod/mini";
import type { Tool } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import { mayHideFailure } from "./text/hidden-failure.js";
import { MAX_PAGE_BYTES } from "./text/page.js";
import type { CommandResult, CommandRunner } from "./workspace.js";

const DEFAULT_SECONDS = 120;
const MAX_SECONDS = 4 * 3600;
const DENIED =
  /Read-only file system|EROFS|Device or resource busy|EBUSY|Operation not permitted|Permission denied \(publickey/i;
/** What these print was asked for line by line, unlike a log, so it gets as much room as read_file gives. */
const PRINTS_FILES = /(?:^|[;&\n(]|\bdo )\s*(?:cat(?! *[<>])|sed -n|nl|(?:head|tail)(?! -c)|git (?:diff|show))\s/;
const SEARCHES_FOLDERS = /\bgrep\b[^|;&\n]*\s(?:-[a-zA-Z]*[rR]|--(?:dereference-)?recursive)/;
/** A run's journal holds every word that the model has seen, so it would match every search. BusyBox lacks the option. */
const GREP_PAST_STATE =
  'grep -q --exclude-dir=x x <<<x 2>/dev/null && grep() { command grep --exclude-dir=.agentloop "$@"; }; ';

export function runCommandTool(shell: CommandRunner): Tool {
  let hasWarned = false;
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
      const skipsState = SEARCHES_FOLDERS.test(command) && !command.includes(".agentloop");
      const result = await shell.run(skipsState ? GREP_PAST_STATE + command : command, {
        shownBytes: PRINTS_FILES.test(command) ? MAX_PAGE_BYTES : undefined,
        signal,
        background,
        timeoutMs: background ? undefined : seconds * 1000,
      });
      // Once is enough for a conversation, and a warning on every result is soon not read.
      const warns = !hasWarned && result.exitCode === 0 && mayHideFailure(command);
      hasWarned ||= warns;
      const lines = [result.output.trimEnd(), ending(result, seconds, warns), ...hints(result, shell), ...result.notes];
      const isRunning = result.exitCode === null && result.job !== undefined;
      return { text: lines.filter(Boolean).join("\n"), isError: result.exitCode !== 0 && !isRunning };
    },
  });
}

function ending({ exitCode, timedOut, job }: CommandResult, seconds: number, warns: boolean): string {
  if (timedOut) {
    return `Timed out after ${seconds} s and was stopped. Raise timeout_seconds if it needs longer; if it never exits (a server, watch mode), set background.`;
  }
  const jobLine = job && `Running in the background. Log: ${job.log}\nTo stop it, run: kill ${killArguments(job.pids)}`;
  if (exitCode === null) return jobLine ?? "Stopped before it finished.";
  const caveat = warns ? " (of the last command only; an earlier one may have failed)" : "";
  return [`Exit code ${exitCode}${caveat}`, jobLine].filter(Boolean).join("\n");
}

function killArguments(pids: readonly string[]): string {
  return (pids[0]?.startsWith("-") ? ["--", ...pids] : pids.slice(0, 50)).join(" ");
}

function hints({ output }: CommandResult, { sandbox }: CommandRunner): string[] {
  const found: string[] = [];
  if (sandbox.active && DENIED.test(output)) {
    found.push(
      output.includes(".git/worktrees/")
        ? "This repository's list of worktrees is read-only here. For a second copy, run: git clone . $TMPDIR/copy"
        : "The sandbox may have refused this. Commands can write only in the workspace and $TMPDIR, never to git's hooks and config or agentloop's files, and logins are hidden. Install into the project (a venv, node_modules), and pass git settings with -c.",
    );
  }
  if (/apply_?patch: command not found/.test(output)) {
    found.push("No patch was applied. Send it as a command of its own, with nothing before or after it.");
  }
  return found;
}
