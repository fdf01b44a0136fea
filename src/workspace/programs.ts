// Every program that the runtime starts, but for the sandbox's supervisor, starts here. A test holds that.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { type EventEmitter, once } from "node:events";
import type { Readable } from "node:stream";
import type { Subprocess } from "execa";
import { Timeout } from "../awake-time.js";
import type { Environment } from "./contract.js";
import { withoutProjectCode } from "./project-code.js";
import { createMasker } from "./secrets/mask.js";
import { secretsOf, withoutSecrets } from "./secrets/variables.js";

/** Where the system's own small programs are. */
export const SYSTEM_PATH = "/usr/bin:/bin:/run/current-system/sw/bin";

export interface ProgramOptions {
  /** Default: "/". */
  cwd?: string;
  /** The user's variables. The program gets those that hold no secret and lead to no code in `untrusted`. */
  env?: Environment;
  /** What the program needs and gets as it is: the caller's own values, and secrets by name. */
  granted?: Environment;
  /** Folders that a run can write. */
  untrusted?: readonly string[];
  input?: string | Buffer | Readable;
  /** Default: pipes for the output, and for `input` if there is any. */
  stdio?: readonly ("pipe" | "ignore" | number)[];
  /** False for output that the caller reads from `child`. It must start at once: what nobody reads is dropped. */
  buffer?: boolean | { stdout: false };
  /** Otherwise it has a session of its own: no terminal to ask on, no Ctrl+C, and a group that can be ended whole. */
  sharesTerminal?: boolean;
  /** Stops it. */
  signal?: AbortSignal;
  /** Stops it after this much time awake. */
  timeoutMs?: number;
  /** What stops it. Default: SIGKILL. */
  killSignal?: NodeJS.Signals;
}

export interface ProgramResult {
  /** Null when a signal ended it. */
  exitCode: number | null;
  signal?: string;
  stdout: Buffer;
  stderr: Buffer;
  timedOut: boolean;
}

export interface Program {
  /** A stream is null where `stdio` asks for no pipe. */
  child: Subprocess<{ encoding: "buffer" }>;
  /** Resolves once it has ended and its output is closed. Never rejects. */
  ended: Promise<ProgramResult>;
  /** Signals its whole group. */
  kill(signal: NodeJS.Signals): void;
  /** Kills its group and closes its output, which a process that left the group could hold open. */
  stop(): void;
}

/** Rejects with the system's error if the program cannot be started. */
export async function startProgram(
  file: string,
  args: readonly string[],
  options: ProgramOptions = {},
): Promise<Program> {
  const { cwd = "/", env, granted, untrusted = [], input, signal, timeoutMs, killSignal = "SIGKILL" } = options;
  const { execa } = await import("execa");
  signal?.throwIfAborted();
  const { child } = await spawned(() =>
    execa(file, args, {
      cwd,
      env: { ...(env && withoutProjectCode(publicPart(env), untrusted)), ...granted },
      extendEnv: false,
      input,
      // execa's types know no descriptor above 9.
      stdio: (options.stdio ?? [input === undefined ? "ignore" : "pipe", "pipe", "pipe"]) as ["pipe", "pipe", "pipe"],
      buffer: options.buffer,
      encoding: "buffer",
      maxBuffer: Number.POSITIVE_INFINITY,
      stripFinalNewline: false,
      detached: !options.sharesTerminal,
      // These two would handle the process's signals, and print.
      cleanup: false,
      verbose: "none",
      reject: false,
    }),
  );
  const { pid } = child;
  if (pid === undefined) throw (await child).cause;

  let [timedOut, hasEnded] = [false, false];
  // execa's own `timeout` counts a machine's sleep, and both it and `cancelSignal` end only the group's leader.
  function kill(name: NodeJS.Signals): void {
    try {
      if (pid && !hasEnded) process.kill(options.sharesTerminal ? pid : -pid, name);
    } catch {
      // The group is already gone.
    }
  }
  function stop(): void {
    kill(killSignal);
    child.stdout?.destroy();
    child.stderr?.destroy();
  }
  const expire = (): void => {
    timedOut = true;
    stop();
  };
  const timeout = timeoutMs === undefined ? undefined : new Timeout(timeoutMs, expire);
  signal?.addEventListener("abort", stop);
  if (signal?.aborted) stop();
  const ended = child.then(({ exitCode = null, stdout = [], stderr = [], ...rest }) => {
    hasEnded = true;
    timeout?.clear();
    signal?.removeEventListener("abort", stop);
    return { exitCode, signal: rest.signal, stdout: Buffer.from(stdout), stderr: Buffer.from(stderr), timedOut };
  });
  return { child, ended, kill, stop };
}

/** Runs a short helper of the runtime's own. `failure` is its first line of errors, or why it did not start. */
export async function askProgram(
  file: string,
  args: readonly string[],
  options: ProgramOptions = {},
): Promise<{ stdout: string; failure?: string }> {
  try {
    const { ended } = await startProgram(file, args, { timeoutMs: 30_000, ...options });
    const { exitCode, stdout, stderr } = await ended;
    const failure = exitCode === 0 ? undefined : String(stderr).split("\n")[0] || "it gave no reason";
    return { stdout: String(stdout), failure };
  } catch (error) {
    return { stdout: "", failure: (error as Error).message };
  }
}

/** With no descriptor left, execa throws a TypeError and drops the child, whose unheard error would end this process. */
async function spawned<Child>(spawn: () => Child): Promise<{ child: Child }> {
  let made: EventEmitter | undefined;
  const note = (message: unknown): void => {
    made = (message as { process: EventEmitter }).process;
  };
  subscribe("child_process", note);
  try {
    return { child: spawn() };
  } catch (error) {
    return made ? once(made, "spawn").then(() => Promise.reject(error)) : Promise.reject(error);
  } finally {
    unsubscribe("child_process", note);
  }
}

/** A secret is known by its variable's name or by its shape, and is then found under any other name too. */
function publicPart(env: Environment): Record<string, string> {
  const variables = Object.entries(env).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const { mask } = createMasker(variables.flatMap(([name, value]) => secretsOf(name, value)));
  return withoutSecrets(variables, [], mask);
}
