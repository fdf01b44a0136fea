import { setTimeout as sleep } from "node:timers/promises";
import type { CommandOptions, CommandResult } from "../../../tools/workspace.js";
import { Timeout } from "../../awake-time.js";
import type { Output } from "./output.js";
import type { Pipe } from "./pipes.js";
import type { Exit, ProcessTree } from "./supervisor.js";

const DEFAULT_TIMEOUT_MS = 30 * 60_000;
/** Long enough for most commands that fail at once to be reported as failed. */
const FIRST_LOOK_MS = 400;
const JOB_POLL_MS = 500;

export interface Running {
  tree: ProcessTree;
  pipe: Pipe;
  output: Output;
}

export interface RunOptions extends CommandOptions {
  /** What the command leaves running is a service, which the runtime does not stop. */
  keeps?: boolean;
}

export interface Outcome {
  result: Omit<CommandResult, "notes">;
  /** The command's exit status is unknown, because a process that watched it was killed. */
  isLost?: boolean;
}

function firstEnding(exit: Promise<Exit>, limitMs: number, signal?: AbortSignal): Promise<Exit | "time" | "abort"> {
  return new Promise((resolve) => {
    const end = (ending: Exit | "time" | "abort"): void => {
      timeout.clear();
      signal?.removeEventListener("abort", abort);
      resolve(ending);
    };
    const abort = (): void => end("abort");
    const timeout = new Timeout(limitMs, () => end("time"));
    signal?.addEventListener("abort", abort);
    if (signal?.aborted) abort();
    exit.then(end);
  });
}

/** Waits for as long as the caller does. If the result names a job, `followJob` must see it to its end. */
export async function awaitCommand({ tree, pipe, output }: Running, options: CommandOptions): Promise<Outcome> {
  const limitMs = options.background ? FIRST_LOOK_MS : (options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
  const ending = await firstEnding(tree.exit, limitMs, options.signal);
  const exit = typeof ending === "string" ? undefined : ending;
  const exitCode = exit?.code ?? null;
  const pids = ending === "time" && options.background ? [tree.pid] : (exit?.leftovers ?? []);
  if (pids.length > 0) {
    await pipe.drain();
    const job = { pids, log: await output.follow() };
    return { result: { exitCode, timedOut: false, output: output.summarySoFar(), job } };
  }
  if (exitCode === null) await tree.stop();
  await pipe.drain();
  await output.end(exitCode === null || exitCode > 128);
  return { result: { exitCode, timedOut: ending === "time", output: output.summary() }, isLost: exit?.code === null };
}

/** Resolves when the job's last process has ended, or a kept one is let go, and its log is complete. */
export async function followJob(
  { tree, pipe, output }: Running,
  options: RunOptions,
  stop: AbortSignal,
): Promise<void> {
  const ending = await firstEnding(tree.exit, Infinity, stop);
  const code = typeof ending === "string" ? null : ending.code;
  // Killing the shell of a background job is how the model stops all of it.
  const wasKilled = code === null || (options.background === true && code > 128);
  while (!wasKilled && !stop.aborted && (await tree.isAlive())) {
    await sleep(JOB_POLL_MS, undefined, { signal: stop }).catch(() => {});
  }
  const isLeft = options.keeps && (stop.aborted || !wasKilled);
  if (!isLeft) await tree.stop();
  await pipe.drain();
  if (options.keeps && stop.aborted) output.write("\n[The log ends here.]\n");
  else if (options.background && !wasKilled) output.write(`\n[The job ended with exit code ${code}.]\n`);
  await output.end(true);
}
