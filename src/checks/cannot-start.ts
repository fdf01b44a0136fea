import { open, stat } from "node:fs/promises";
import { resolve } from "node:path";
import type { CheckResult } from "./contract.js";

/** Messages that mean the check itself is wrong or not installed, each with its fix. */
const START_FAILURES: readonly [RegExp, string][] = [
  [
    /Missing script:|ERR_PNPM_NO_SCRIPT|Command "[^"]+" not found|Couldn't find a script named|Script not found "|^Error: no test specified$/,
    "Add the script to package.json, or name another check.",
  ],
  [/No rule to make target [`'][^']+'\. +Stop|No targets specified and no makefile/, "Name a target that exists."],
  [
    /: No module named (?:pytest|mypy|ruff|tox|nox|flake8|coverage)$|Failed to spawn: `|^Command not found: /,
    "Install it, or name the Python of the project's virtual environment.",
  ],
  [
    /Could not read package\.json|go\.mod file not found|does not contain main module|could not find `Cargo\.toml`|there is no POM in this directory/,
    "Start in the project's folder, or begin the check with `cd`.",
  ],
  [
    /^\S+: error: unrecognized arguments|^error: no such command|^Unknown command: "|^go \S+: unknown command|Unknown lifecycle phase|^Task '[^']+' not found/,
    "Correct the command.",
  ],
  [
    /^\S*sh: (?:-c|eval): line \d+: (?:syntax error|unexpected EOF)|^\S*sh: \d+: (?:eval: )?Syntax error/,
    "Correct the command's shell syntax.",
  ],
];

const NOT_FOUND = /[: ] ?[^\s/:]+: (?:command )?not found$|^(?:make(?:\[\d+\])?|\S*env): [^\s/]+: No such file/;

/** For the run before the first request: why this check could never pass, whatever the model writes. */
export function whyCheckCannotStart(result: CheckResult): string | undefined {
  const { passed = 0, failed = 0 } = result.counts ?? {};
  if (result.passed || result.exitCode === null || passed + failed > 0) return undefined;
  if (result.fault) return result.fault;
  const lines = result.output.split("\n");
  for (const line of lines) {
    const fix = START_FAILURES.find(([message]) => message.test(line))?.[1] ?? programFix(line, result);
    if (fix) return `${line.trim().replace(/\.$/, "")}. ${fix}`;
  }
  return undefined;
}

function programFix(line: string, { command, exitCode, output }: CheckResult): string | undefined {
  if (NOT_FOUND.test(line) && (exitCode === 127 || output.includes("Error 127"))) {
    return "Install the program or the project's dependencies, or correct the name.";
  }
  // A path deeper in the check, or one whose output is examined, may be the very program that the task is to write.
  if (command.includes("|") || !line.includes(`: ${command.trim().split(/\s/)[0]}: `)) return undefined;
  if (exitCode === 126) return "Make it executable, or name its interpreter.";
  return exitCode === 127 && /(?:No such file or directory|not found)$/.test(line) ? "Correct the path." : undefined;
}

const SCRIPT = /^\s*(?:\w+=\S*\s+)*((?:ba|da|z)?sh\s+(?:-\w+\s+)*)?["']?([\w./@+-]+)/;
/** A syntax error, a file that cannot be run, one that is not found, and a bad `exit` in bash 3.2. */
const SHELL_FAILURES = [2, 126, 127, 255];

/**
 * What keeps a script that a failed check names from running, with the fix. A shell's own words for these two faults
 * point away from the cause, so the script itself is looked at.
 */
export async function scriptFault(
  { command, exitCode, output }: Pick<CheckResult, "command" | "exitCode" | "output">,
  cwd: string,
): Promise<string | undefined> {
  if (!SHELL_FAILURES.includes(exitCode ?? 0)) return undefined;
  const parts = command.split(/&&|\|\|?|[;\n]/);
  for (const part of parts) {
    const [, shell, name] = SCRIPT.exec(part) ?? [];
    if (name === "cd") return undefined;
    const start = name && (await startOf(resolve(cwd, name)));
    if (!name || !start) continue;
    if (!shell && !name.includes("/")) {
      const isMissed = output.includes(`${name}: command not found`) || output.includes(`${name}: not found`);
      if (isMissed) return `The shell does not look for ${name} in this folder. Write ./${name}`;
    } else if (/^[^\n\0]*\r\n/.test(start) && (parts.length === 1 || output.includes(name) || output.includes("\\r")))
      return `${name} has Windows (CRLF) line endings, which a shell cannot run. Save it with LF endings: perl -pi -e 's/\\r$//' ${name}`;
  }
  return undefined;
}

async function startOf(path: string): Promise<string | undefined> {
  if (!(await stat(path).catch(() => undefined))?.isFile()) return undefined;
  const file = await open(path).catch(() => undefined);
  const read = await file?.read(Buffer.alloc(1024)).finally(() => file.close());
  return read?.buffer.toString("latin1", 0, read.bytesRead);
}
