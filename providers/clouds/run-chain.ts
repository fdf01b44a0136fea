// The vendors' libraries read process.env, start programs from PATH, print, and cannot be stopped. So a chain runs in
// a program of its own, which has the run's variables, finds none of the project's code, and can be ended.
import { createRequire } from "node:module";
import { isAbsolute } from "node:path";
import { AccountError, type AccountHost } from "../accounts/contract.js";
import { isObject, parseJson } from "../json.js";
import { type Env, firstSet } from "../setup.js";
import type { ChainFault, Login } from "./chain.js";

const TIMEOUT_S = 60;
const NO_HOME = "/nonexistent";

export interface ChainTerms {
  cloud: "bedrock" | "vertex" | "azure";
  /** How messages name whose credentials they are. */
  vendor: string;
  /** For the chain's `logIn`. */
  argument: string;
  /** The variables that name its files. */
  files: readonly string[];
  /** What keeps it from the machine's metadata service, unless the user's variables say otherwise. */
  withoutMetadata: Env;
  /** The user's commands that it may start. */
  starts?(): Promise<string[]>;
  fixes: { missing: string; refused: string };
}

/** `hasWorked` is whether this chain has given credentials before, so that most of its failures should pass. */
export async function runChain(
  terms: ChainTerms,
  host: AccountHost,
  { signal, hasWorked }: { signal: AbortSignal; hasWorked: boolean },
): Promise<Login> {
  const { cloud, vendor, argument, fixes } = terms;
  checkFiles(terms.files, host.env);
  const isMachines = isThisMachines(host.env);
  const unset = Object.entries({ HOME: NO_HOME, ...terms.withoutMetadata }).filter(([name]) => !host.env[name]);
  const program = createRequire(import.meta.url).resolve("#cloud-login");
  const { stdout, stderr, timedOut } = await host.runProgram(process.execPath, [program, cloud, argument], {
    timeoutMs: TIMEOUT_S * 1000,
    signal,
    env: isMachines ? {} : Object.fromEntries(unset),
    starts: (await terms.starts?.()) ?? [],
  });
  signal.throwIfAborted();
  if (timedOut) {
    const fix = `Nothing can ask you for a password there, so log in first. ${fixes.refused}`;
    throw new AccountError(`${vendor} credentials did not come within ${TIMEOUT_S} seconds. ${fix}`, true);
  }
  const answer = parseJson(lastLine(stdout));
  if (isObject(answer) && typeof answer.secret === "string") return checked(answer as unknown as Login, terms);

  const fault = (isObject(answer) ? answer.fault : "other") as ChainFault;
  const said = withoutSecrets(lastLine(stderr)) || "no reason was given";
  const apart = isMachines ? "" : " With an env of your own, the machine's logins and its role are not tried.";
  const messages: Record<ChainFault, string> = {
    missing: `No ${vendor} credentials were found. ${fixes.missing}${apart}`,
    refused: `The ${vendor} login has expired or was refused (${said}). ${fixes.refused}`,
    outage: `${vendor}'s token service did not answer (${said}). Check the network and HTTPS_PROXY, or try again later.`,
    other: `${vendor} credentials could not be had (${said}). Mend that, or else: ${fixes.missing}`,
  };
  throw new AccountError(messages[fault], fault === "outage" || (hasWorked && fault !== "refused"));
}

/** A program's own `env` stands for this machine only if it has the process's home, or else all its variables. */
function isThisMachines(env: Env): boolean {
  const { HOME } = process.env;
  return HOME ? env.HOME === HOME : Object.keys(process.env).every((name) => name in env);
}

/** Only a file that is named by its whole path is hidden from commands. */
function checkFiles(variables: readonly string[], env: Env): void {
  const relative = variables.find((name) => !isAbsolute(firstSet(env, [name])?.value.replace(/^~/, "") ?? "/"));
  if (relative) throw new AccountError(`${relative} is a relative path. Set it to the whole path, from /.`);
}

function checked(login: Login, { vendor, fixes }: ChainTerms): Login {
  if (/[^!-~]/.test([login.secret, login.accessKeyId, login.sessionToken, login.quotaProject].join("")))
    throw new AccountError(`The ${vendor} credentials hold a character that cannot be sent. ${fixes.refused}`);
  return login;
}

function lastLine(text: string): string {
  return text.trim().split("\n").at(-1) ?? "";
}

/** A helper's errors can hold a secret that nothing here knows. Long words that are no paths or names are left out. */
function withoutSecrets(text: string): string {
  const isPlain = (word: string): boolean => /^\/.*[._-]/.test(word) || (!/\d/.test(word) && /[._-]/.test(word));
  const mayBeSecret = (word: string): boolean => !isPlain(word) && (word.length >= 40 || /\d/.test(word));
  const hidden = text.replace(/[\w+/=~.-]{16,}/g, (word) => (mayBeSecret(word) ? "[…]" : word));
  return hidden.slice(0, 300).replace(/\.$/, "");
}
