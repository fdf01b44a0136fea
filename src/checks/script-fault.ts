// A shell's own words for these two faults point away from the cause, so the script itself is looked at.
import { open, stat } from "node:fs/promises";
import { resolve } from "node:path";
import type { CheckResult } from "./contract.js";

const SCRIPT = /^\s*(?:\w+=\S*\s+)*((?:ba|da|z)?sh\s+(?:-\w+\s+)*)?["']?([\w./@+-]+)/;
/** A syntax error, a file that cannot be run, and one that is not found. */
const SHELL_FAILURES = [2, 126, 127];

/** What keeps a script that a failed check names from running, with the fix. */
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
