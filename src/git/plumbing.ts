import type { Readable, Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { Timeout } from "../awake-time.js";
import { UsageError } from "../usage-error.js";
import { startProgram } from "../workspace/programs.js";
import { findOutside, outsideOf } from "../workspace/project-code.js";
import { allFinished } from "./files.js";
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

/** Runs git and hands its output to `consume`. Settles only once the process has ended. */
export async function streamGit<Output>(
  git: Git,
  call: GitCall,
  consume: (stdout: Readable) => Promise<Output>,
): Promise<{ output: Output; warnings: string }> {
  const child = startProgram(git.program, ["--no-pager", ...call.args], {
    granted: { ...environment(git), ...call.env },
    stdio: [call.input ? "pipe" : "ignore", "pipe", "pipe", call.descriptor ?? "ignore"],
  });
  const exit = new Promise<number | null>((resolve, reject) => child.on("error", reject).on("close", resolve));
  if (child.pid === undefined) await exit;
  let ownFailure: unknown;
  const abandon = (error: unknown): undefined => {
    ownFailure ??= error;
    child.kill("SIGKILL");
  };
  const timeout = new Timeout(call.timeoutMs ?? 30 * 60_000, () => abandon(timedOut(call)));
  const [status, output, stderr] = await allFinished([
    exit,
    consume(child.stdout as Readable).catch(abandon),
    buffer(child.stderr as Readable),
    call.input && feed(call.input, child.stdin as Writable, abandon),
  ]).finally(() => timeout.clear());
  if (ownFailure) throw ownFailure;
  if (status !== 0) {
    const cause = stderr.toString().trim() || `it ended with ${status ?? child.signalCode}`;
    const code = cause.includes("No space left on device") ? "ENOSPC" : "EGIT";
    throw Object.assign(new Error(`git failed on the checkpoints in ${git.gitDir}: ${cause}`), { code });
  }
  return { output: output as Output, warnings: stderr.toString("latin1") };
}

export async function runGit(git: Git, call: GitCall): Promise<Buffer> {
  return (await streamGit(git, call, buffer)).output;
}

async function feed(
  input: NonNullable<GitCall["input"]>,
  stdin: Writable,
  fail: (error: unknown) => void,
): Promise<void> {
  async function* guarded(): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of input) yield chunk;
    } catch (error) {
      if (!stdin.destroyed) fail(error);
    }
  }
  // When git stops reading, its own message says more than the broken pipe does.
  await pipeline(guarded(), stdin).catch(() => undefined);
}

function timedOut(call: GitCall): Error {
  return Object.assign(new Error(`git ${call.args.join(" ")} did not finish in time.`), { code: "ETIMEDOUT" });
}
