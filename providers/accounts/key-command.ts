// A key that the user's command prints.
import { type Account, AccountError, type AccountHost, type ProgramOutput } from "./contract.js";
import { sharedByRun } from "./shared.js";

const TIMEOUT_S = 30;
const MAX_KEY = 16_384;

const printedKeys = sharedByRun((): { key?: string } => ({}));

export function keyFromCommand(command: string, host: AccountHost): Account {
  const { state: printed, inTurn } = printedKeys(host.env, command);

  async function ready(signal: AbortSignal): Promise<string> {
    const key = await inTurn(async () => (printed.key ??= await ask(command, host, signal)));
    host.onSecret(key);
    return key;
  }

  return {
    ready,
    async renew(refused, signal) {
      if (printed.key === refused) printed.key = undefined;
      return (await ready(signal)) !== refused;
    },
    fix: 'Check the key that apiKeyCommand prints. If a gateway wants it in another header, add --header "NAME: <key>".',
  };
}

async function ask(command: string, host: AccountHost, signal: AbortSignal): Promise<string> {
  const output = await host.runProgram("/bin/sh", ["-c", command], { timeoutMs: TIMEOUT_S * 1000, signal });
  signal.throwIfAborted();
  const key = output.stdout.trim();
  const fault = findFault(key, output);
  if (!fault) return key;
  // A vault that is down or locked may be back before the morning.
  throw new AccountError(`apiKeyCommand ${fault}`, true);
}

/** What it printed may be a key, so that is never repeated. */
function findFault(key: string, { exitCode, stderr, timedOut }: ProgramOutput): string | undefined {
  if (timedOut)
    return `did not end within ${TIMEOUT_S} seconds. It has no terminal to ask on, so log in or unlock its vault first.`;
  if (exitCode !== 0) {
    const said = lastWords(key ? stderr.replaceAll(key, "[key]") : stderr);
    const how = exitCode === null ? "was killed" : `exited with code ${exitCode}`;
    return `${how}${said && ` (${said})`}. Run it from your home folder to see why.`;
  }
  if (!key) return "printed no key. It must print the key to its standard output.";
  if (key.length > MAX_KEY || /[^!-~]/.test(key) || /^[{[]/.test(key))
    return "printed more than a key. It must print the key alone, on one line; send the rest to standard error.";
  return undefined;
}

/** A tool's errors can hold a key that nothing here knows, so long words with digits are left out. */
function lastWords(stderr: string): string {
  const line = stderr.trim().split("\n").slice(-3).join(" ").slice(-2000);
  return line
    .replace(/[\w+=.-]{16,}/g, (word) => (/\d/.test(word) ? "[…]" : word))
    .replace(/[\s\p{Cc}]+/gu, " ")
    .slice(-300)
    .replace(/\.$/, "");
}
