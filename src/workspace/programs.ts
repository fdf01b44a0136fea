// Every program that the runtime starts, starts here. A test holds that.
import { type ChildProcess, type ChildProcessWithoutNullStreams, type StdioOptions, spawn } from "node:child_process";
import type { Environment } from "./contract.js";
import { withoutProjectCode } from "./project-code.js";
import { createMasker } from "./secrets/mask.js";
import { secretsOf, withoutSecrets } from "./secrets/variables.js";

/** A stream is null where `stdio` asks for no pipe. */
export type Program = ChildProcessWithoutNullStreams;

export interface ProgramOptions {
  /** Default: "/". */
  cwd?: string;
  /** The user's variables. The program gets those that hold no secret and lead to no code in `untrusted`. */
  env?: Environment;
  /** What the program needs and gets as it is: the caller's own values, and secrets by name. */
  granted?: Environment;
  /** Folders that a run can write. */
  untrusted?: readonly string[];
  stdio?: StdioOptions;
  /** Otherwise it has a session of its own: no terminal to ask on, no Ctrl+C, and a group that can be ended whole. */
  sharesTerminal?: boolean;
  /** Kills it. */
  signal?: AbortSignal;
}

export function startProgram(file: string, args: readonly string[], options: ProgramOptions = {}): Program {
  const { cwd = "/", env, granted, untrusted = [], stdio, sharesTerminal, signal } = options;
  const child: ChildProcess = spawn(file, args, {
    cwd,
    env: { ...(env && withoutProjectCode(publicPart(env), untrusted)), ...granted },
    stdio,
    detached: !sharesTerminal,
    signal,
    killSignal: "SIGKILL",
  });
  return child as Program;
}

/** A secret is known by its variable's name or by its shape, and is then found under any other name too. */
function publicPart(env: Environment): Record<string, string> {
  const variables = Object.entries(env).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const { mask } = createMasker(variables.flatMap(([name, value]) => secretsOf(name, value)));
  return withoutSecrets(variables, [], mask);
}
