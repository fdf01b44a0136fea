import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { UsageError } from "../usage-error.js";
import { startProgram } from "../workspace/programs.js";
import { findOutside, outsideOf } from "../workspace/project-code.js";
import { untrustedAround } from "./paths.js";

/** A git program, and the private repository that it works on. */
export interface Git {
  program: string;
  searchPath: string;
  gitDir: string;
}

export interface GitCall {
  args: readonly string[];
  env?: Readonly<Record<string, string | undefined>>;
  input?: Iterable<Buffer> | AsyncIterable<Buffer>;
  /** An open file that git can read as /dev/fd/3. */
  descriptor?: number;
  timeoutMs?: number;
}

/** Finds git on PATH, passing over relative entries and the workspace, where anyone could have put a `git`. */
export async function findGit(root: string, path?: string): Promise<Omit<Git, "gitDir">> {
  const untrusted = untrustedAround(root);
  const program = await findOutside("git", untrusted, path);
  if (program) return { program, searchPath: outsideOf(untrusted, path) };
  const message = "Checkpoints need git, and there is none on PATH outside the workspace. Install git and try again.";
  throw Object.assign(new UsageError(message), { code: "ENOENT" });
}

/** Built from nothing, so git sees no secret, no variable of the caller's and no configuration but the store's. */
function environment(git: Git): Record<string, string> {
  return {
    PATH: git.searchPath,
    LC_ALL: "C",
    GIT_DIR: git.gitDir,
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_ATTR_NOSYSTEM: "1",
    GIT_ALLOW_PROTOCOL: "",
    GIT_NO_REPLACE_OBJECTS: "1",
    GIT_LITERAL_PATHSPECS: "1",
    GIT_OPTIONAL_LOCKS: "0",
    // Otherwise glibc hands zlib's buffers back to the kernel after every object.
    MALLOC_TRIM_THRESHOLD_: String(16 * 2 ** 20),
  };
}

/** Runs git and hands its output to `consume`, which must start to read at once. Settles only once the process has ended. */
export async function streamGit<Output>(
  git: Git,
  call: GitCall,
  consume: (stdout: Readable) => Promise<Output>,
): Promise<{ output: Output; warnings: string }> {
  const input = call.input && Readable.from(call.input);
  const { child, ended, stop } = await startProgram(git.program, ["--no-pager", ...call.args], {
    granted: { ...environment(git), ...call.env },
    input,
    stdio: [input ? "pipe" : "ignore", "pipe", "pipe", call.descriptor ?? "ignore"],
    buffer: { stdout: false },
    timeoutMs: call.timeoutMs ?? 30 * 60_000,
  });
  let ownFailure: unknown;
  const abandon = (error: unknown): undefined => {
    ownFailure ??= error;
    stop();
  };
  // Ahead of execa, which would close git's input as if it were whole.
  input?.prependListener("error", abandon);
  const [{ exitCode, signal, stderr, timedOut }, output] = await Promise.all([
    ended,
    consume(child.stdout).catch(abandon),
  ]);
  if (timedOut)
    throw Object.assign(new Error(`git ${call.args.join(" ")} did not finish in time.`), { code: "ETIMEDOUT" });
  if (ownFailure) throw ownFailure;
  if (exitCode !== 0) {
    const cause = stderr.toString().trim() || `it ended with ${exitCode ?? signal}`;
    const code = cause.includes("No space left on device") ? "ENOSPC" : "EGIT";
    throw Object.assign(new Error(`git failed on the checkpoints in ${git.gitDir}: ${cause}`), { code });
  }
  return { output: output as Output, warnings: stderr.toString("latin1") };
}

export async function runGit(git: Git, call: GitCall): Promise<Buffer> {
  return (await streamGit(git, call, buffer)).output;
}
