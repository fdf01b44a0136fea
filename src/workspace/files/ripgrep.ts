import { type RipgrepOutcome, WorkspaceError } from "../../../tools/workspace.js";
import type { WorkspaceOptions } from "../contract.js";
import { startProgram } from "../programs.js";
import { findProgram } from "../sandbox/paths.js";

export interface RipgrepCall {
  args: readonly string[];
  separator: "\0" | "\n";
  /** Returns false when it has had enough. */
  onRecord(record: string): boolean;
  timeoutMs: number;
  signal: AbortSignal;
}

const MAX_COMPLAINT_LENGTH = 2000;

/** Settles only once ripgrep has ended. */
export async function runRipgrep(call: RipgrepCall, options: WorkspaceOptions): Promise<RipgrepOutcome> {
  const { HOME, XDG_CONFIG_HOME } = options.env;
  const { child, ended } = await startProgram(await findRipgrep(options), ["--no-config", ...call.args], {
    cwd: options.root,
    // Just enough to find the user's global gitignore.
    env: { HOME, XDG_CONFIG_HOME },
    buffer: { stdout: false },
    signal: call.signal,
    timeoutMs: call.timeoutMs,
  }).catch((error: Error) => {
    call.signal.throwIfAborted();
    throw new WorkspaceError(`ripgrep could not start: ${error.message}`);
  });
  let pending = "";
  child.stdout.setEncoding("utf8").on("data", (chunk: string) => {
    if (child.killed) return;
    const records = (pending + chunk).split(call.separator);
    pending = records.pop() ?? "";
    if (!records.every(call.onRecord)) child.kill("SIGKILL");
  });
  const { exitCode, signal, stderr, timedOut } = await ended;
  call.signal.throwIfAborted();
  if (signal && !child.killed && !timedOut)
    throw new WorkspaceError(`ripgrep was ended by ${signal}. Narrow the search.`);
  return { complaint: exitCode === 2 ? String(stderr).slice(0, MAX_COMPLAINT_LENGTH).trim() : "", timedOut };
}

async function findRipgrep(options: WorkspaceOptions): Promise<string> {
  const packaged = await import("@vscode/ripgrep").catch(() => undefined);
  const path = packaged?.rgPath ?? (await findProgram("rg", options));
  if (path) return path;
  throw new WorkspaceError(
    "Use grep or find through run_command instead: search needs ripgrep, which the user has not installed.",
  );
}
