// A program that prints a credential. It runs outside the sandbox, so it must not pick up what the model wrote.
import { AccountError, type ProgramOutput, type ProgramTerms } from "../../providers/accounts/contract.js";
import { filesNamedIn } from "../git/helpers.js";
import { untrustedAround } from "../git/paths.js";
import type { Environment } from "../workspace/contract.js";
import { startProgram } from "../workspace/programs.js";
import { leadsInto, safeHome, withoutProjectCode } from "../workspace/project-code.js";
import { findSecrets } from "../workspace/secrets.js";

const MAX_OUTPUT = 1024 * 1024;
/** How long the output may stay open after the exit. An agent that it left in the background would hold it for ever. */
const LINGER_MS = 200;

interface Terms extends ProgramTerms {
  env: Environment;
  root: string;
}

export async function runWithLogins(file: string, args: string[], terms: Terms): Promise<ProgramOutput> {
  const { env, root, timeoutMs, signal, starts = [[file, ...args].join(" ")] } = terms;
  const untrusted = untrustedAround(root);
  const variables = Object.entries(env).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const granted = withoutProjectCode(Object.fromEntries(variables), untrusted);
  const cwd = safeHome(env.HOME ?? "", untrusted);
  const named = await Promise.all(starts.map((command) => filesNamedIn(command, { env: granted, top: cwd })));
  const changeable = named.flat().find((path) => leadsInto(path, untrusted));
  if (changeable) {
    throw new AccountError(
      `The command that gives the credentials runs ${changeable}, which a run can change. Move that file out of the workspace.`,
    );
  }
  const { child, ended, stop } = await startProgram(file, args, { cwd, granted, buffer: false, timeoutMs, signal });
  const said = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text: string) => {
      if (said[name].length < MAX_OUTPUT) said[name] += text;
      else stop();
    });
    // After the timer, one more round of the event loop reads what a busy process had left in the pipe.
    child.once("exit", () => setTimeout(() => setImmediate(() => child[name].destroy()), LINGER_MS).unref());
  }
  const { exitCode, timedOut } = await ended;
  const { mask } = await findSecrets({ root, env, secrets: [], passEnv: [] });
  return { exitCode, timedOut, stdout: said.stdout, stderr: mask(said.stderr) };
}
