// Real things that commands do, tried through the path that commands take. Loaded on use.
import type { CommandRunner } from "../../../tools/workspace.js";
import { abbreviate } from "../../units.js";

export type Ability = "Output" | "Temp files" | "Terminal" | "Signals";

export interface Attempt {
  ability: Ability;
  status: "ok" | "fail" | "skip";
  detail: string;
}

type Runner = Pick<CommandRunner, "run">;
type Outcome = Omit<Attempt, "ability">;

const PATIENCE_MS = 10_000;
const SHORT_TIMEOUT_MS = 250;
const LARGE_BYTES = 256 * 1024;
/** A script's exit code for a tool that this machine lacks. */
const MISSING = 77;

/** These run on bash 3.2, with nothing beyond a stock system's tools. A script that fails prints why last. */
const PRELUDE = `fail() { echo "$1"; exit 1; }; need() { command -v "$1" >/dev/null || { echo "$1"; exit ${MISSING}; }; }\n`;

/** dd gathers the lines, and writes them at once. */
const LARGE_WRITE = `need dd; printf '%63d\\n' {1..${LARGE_BYTES / 64}} | dd obs=${LARGE_BYTES} 2>/dev/null`;

/** Bash 5.1 and later put only a long here-document in a file. */
const TEMPORARY_FILES = `
keeps() { echo kept 2>/dev/null >"$1" && read -r text <"$1" && [[ $text == kept ]]; ok=$?; rm -f "$1" 2>/dev/null; return $ok; }
need rm
if command -v mktemp >/dev/null; then file=$(mktemp) && keeps "$file" || fail "mktemp gave no file that can be written."; fi
(set -C; keeps "/tmp/agentloop-trial-$$-$RANDOM$RANDOM") || fail "No file can be written in /tmp."
read -r text <<END
kept$(printf '%70000s')
END
[[ $text == kept ]] || fail "A here-document cannot be read."`;

/** Opening /dev/ptmx makes a terminal. Its other end takes a program to open, and script's flags differ by system. */
const TERMINAL = `
[[ -c /dev/ptmx ]] && (exec 3<>/dev/ptmx) || fail "/dev/ptmx cannot be opened."
command -v script >/dev/null || exit 0
said=$(SHELL=$BASH script -qc 'test -t 1 && echo has-terminal' /dev/null 2>&1)
[[ $said == *has-terminal* ]] || said=$(script -q /dev/null "$BASH" -c 'test -t 1 && echo has-terminal' 2>&1)
[[ $said == *has-terminal* ]] || fail "script could not give a program a terminal."`;

/** The child has its parent send the signal, once it is ready. It cannot trap one that it was started to ignore. */
const SIGNALS = `
need sleep
for name in INT TERM; do
  "$BASH" -c 'trap "exit 42" $0; "$BASH" -c "kill -$0 $$"; for _ in 1 2 3 4 5 6 7 8 9 10; do sleep 0.1; done' $name
  (($? == 42)) || fail "SIG$name does not reach a child."
done`;

const TRIALS: Record<Ability, (shell: Runner) => Promise<Outcome>> = {
  async Output(shell) {
    let bytes = 0;
    const onOutput = (text: string): void => {
      bytes += text.length;
    };
    const what = `One write of ${LARGE_BYTES / 1024} kB`;
    const outcome = await tryScript(shell, LARGE_WRITE, what, { onOutput, shownBytes: 2 * LARGE_BYTES });
    if (outcome) return outcome;
    return bytes === LARGE_BYTES ? passed(`${what} arrived whole.`) : failed(`${what} gave ${bytes} bytes.`);
  },
  "Temp files": async (shell) =>
    (await tryScript(shell, TEMPORARY_FILES, "Writing a temporary file")) ??
    passed("mktemp, /tmp and a here-document work."),
  Terminal: async (shell) =>
    (await tryScript(shell, TERMINAL, "Opening a terminal")) ?? passed("A pseudo-terminal was opened."),
  async Signals(shell) {
    const [outcome, { timedOut, output }] = await Promise.all([
      tryScript(shell, SIGNALS, "Sending a signal"),
      shell.run("echo $$; exec sleep 30", { timeoutMs: SHORT_TIMEOUT_MS }),
    ]);
    if (outcome) return outcome;
    const pid = /^\d+/.exec(output)?.[0];
    const isAlive = pid && (await shell.run(`kill -0 ${pid}`, { timeoutMs: PATIENCE_MS })).exitCode === 0;
    return timedOut && !isAlive
      ? passed("SIGINT and SIGTERM reach a child, and a timeout ends it.")
      : failed("A timeout does not end a command.");
  },
};

export const ABILITIES = Object.keys(TRIALS) as Ability[];

/** Each command has a time limit, so this always ends. */
export async function tryAbility(shell: Runner, ability: Ability): Promise<Attempt> {
  return { ability, ...(await TRIALS[ability](shell).catch((error: Error) => failed(error.message))) };
}

/** Undefined if it passes. */
async function tryScript(shell: Runner, script: string, what: string, more = {}): Promise<Outcome | undefined> {
  const { exitCode, timedOut, output } = await shell.run(PRELUDE + script, { timeoutMs: PATIENCE_MS, ...more });
  if (exitCode === 0) return undefined;
  if (timedOut) return failed(`${what} did not end within ${PATIENCE_MS / 1000} seconds.`);
  if (exitCode === MISSING) return { status: "skip", detail: `Not tried, since ${output.trim()} is not installed.` };
  const [why = "", ...before] = output.trim().split("\n").reverse();
  if (exitCode !== 1 || !why.endsWith(".")) return failed(`${what} failed with exit code ${exitCode}.`);
  return failed(before[0] ? `${why.slice(0, -1)} (${abbreviate(before[0], 200)}).` : why);
}

const passed = (detail: string): Outcome => ({ status: "ok", detail });
const failed = (detail: string): Outcome => ({ status: "fail", detail });
