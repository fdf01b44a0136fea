// Runs a check that fails in the sandbox again without it, and finds what makes the difference.
import { KEY_VARIABLES } from "../../../../providers/services.js";
import type { CheckRun } from "../../../checks/contract.js";
import { runCheck } from "../../../checks/run-check.js";
import { loginsIn } from "../../../git/helpers.js";
import { describeChecks } from "../../../journal/scores.js";
import type { Settings } from "../../../options/contract.js";
import { openRunWorkspace } from "../../../run/workspace.js";
import { shellWord } from "../../../shell-quote.js";
import type { RunPlace } from "../../../store/location.js";
import { abbreviate, formatDuration, formatList } from "../../../units.js";
import { isDistinctive } from "../../../workspace/secrets/variables.js";
import { findSecrets } from "../../../workspace/secrets.js";
import { type Diagnosis, fail, ok, warn } from "./finding.js";

/** A slower check is not run again and again for the cause. */
const NARROWING_MS = 30_000;
/** With more variables than this left, they are named together. */
const MOST_HALVINGS = 4;
/** These lead to a socket or a login that the sandbox hides, unless they are passed by name. */
const LOCATING = /^(?:SSH_AUTH_SOCK|(?:DOCKER|CONTAINER)_HOST|KUBECONFIG|GNUPGHOME|NETRC|DBUS_SESSION_BUS_ADDRESS)$/;

export interface Comparison {
  place: RunPlace;
  /** The models' keys. */
  keys: string[];
  timeoutMs: number;
}

export async function compareOutside(inside: CheckRun, { place, keys, timeoutMs }: Comparison): Promise<Diagnosis> {
  const { command } = inside;
  const { settings } = place;
  const holdsKey = (name: string): boolean => keys.some((key) => isDistinctive(key) && place.env[name]?.includes(key));
  const env = loginsIn(place.env, (name) => !holdsKey(name));
  const secrets = [...keys, ...KEY_VARIABLES.flatMap((name) => (name in env ? [] : (place.env[name] ?? [])))];
  const runWith = async (changes: Partial<Settings>, prelude?: string): Promise<CheckRun> => {
    const changed = { ...place, env, settings: { ...settings, keepServices: false, ...changes } };
    const workspace = await openRunWorkspace(changed, secrets, () => false);
    const options = { signal: new AbortController().signal, timeoutMs, prelude };
    return runCheck(workspace, command, options).finally(() => workspace.close());
  };
  const unconfined: Partial<Settings> = { sandbox: "off", network: "on", allowedHosts: [] };
  const withoutCi = env.CI === undefined ? "unset CI" : `export CI=${shellWord(env.CI)}`;

  const started = performance.now();
  const outside = await runWith({ ...unconfined, passEnv: Object.keys(env) }, withoutCi);
  const tookMs = performance.now() - started;
  if (!outside.passed) return compareFailures(inside, outside);

  const difference = `\`${command}\` passes outside the sandbox and fails in it${namesOf(failuresOf(inside))}.`;
  if (tookMs > NARROWING_MS)
    return fail(
      `${difference} At ${formatDuration(tookMs)} it is too slow to narrow down. Try --pass-env NAME, --network on or --writable-path PATH, or else --sandbox off.`,
    );
  const passes = async (changes: Partial<Settings>, prelude?: string) => (await runWith(changes, prelude)).passed;
  if (await passes({}))
    return warn(
      `\`${command}\` failed in the sandbox, passed outside it, and now passes in it too. It is flaky, or needed something that it could fetch or make only outside.`,
    );
  const given = (await findSecrets({ root: place.root, env, secrets, passEnv: settings.passEnv })).env;
  const withheld = Object.keys(env).filter((name) => given[name] !== env[name] || LOCATING.test(name));
  const passing = (names: string[]): Partial<Settings> => ({ passEnv: [...settings.passEnv, ...names] });

  const cause = async (): Promise<string> => {
    if (withheld.length > 0 && (await passes(passing(withheld)))) {
      const names = await halve(withheld, (some) => passes(passing(some)));
      return names.length === 1
        ? `It needs the variable ${names[0]}. Add --pass-env ${names[0]}, or list it under passEnv.`
        : `It needs some of the variables ${formatList(names, 20)}. Name those with --pass-env, or under passEnv.`;
    }
    if (settings.network !== "on") {
      const fix =
        settings.network === "off" ? "Use --network on" : "Name its hosts with --allowed-host, or use --network on";
      if (await passes({ network: "on", allowedHosts: [] })) return `It needs the network. ${fix}.`;
      if (withheld.length > 0 && (await passes({ ...passing(withheld), network: "on", allowedHosts: [] })))
        return `It needs the network and some of the variables ${formatList(withheld, 20)}. ${fix}, and name those with --pass-env.`;
    }
    if (env.CI !== "true" && (await passes({}, withoutCi)))
      return `It fails where CI=true, which every command of a run gets. Give --check ${shellWord(`unset CI; ${command}`)}.`;
    const files =
      "a file, socket or device that the sandbox hides or keeps read-only. Open that with --writable-path PATH, or use --sandbox off";
    return (await passes(unconfined))
      ? `It needs ${files}.${lastWords(inside)}`
      : `It needs more than one thing, such as a variable (--pass-env NAME) and ${files}.${lastWords(inside)}`;
  };
  return fail(`${difference} ${await cause()}`);
}

/** The fewest of `names` that are enough, as far as a few runs show. */
async function halve(names: string[], isEnough: (some: string[]) => Promise<boolean>): Promise<string[]> {
  let left = names;
  for (let round = 0; round < MOST_HALVINGS && left.length > 1; round++) {
    const [first, second] = [left.slice(0, left.length >> 1), left.slice(left.length >> 1)];
    if (await isEnough(first)) left = first;
    else if (await isEnough(second)) left = second;
    else break;
  }
  return left;
}

function compareFailures(inside: CheckRun, outside: CheckRun): Diagnosis {
  const [within, without] = [failuresOf(inside), failuresOf(outside)];
  const onlyInside = within.filter((id) => !without.includes(id));
  const onlyOutside = without.filter((id) => !within.includes(id));
  const check = `\`${inside.command}\``;
  const fix = "Give it what it lacks with --pass-env NAME, --writable-path PATH or --network on, or use --sandbox off.";
  if (inside.tests && outside.tests && onlyInside.length + onlyOutside.length > 0) {
    const parts = [
      onlyInside.length > 0 && `These fail only in the sandbox: ${formatList(onlyInside)}. ${fix}`,
      onlyOutside.length > 0 && `These fail only outside it: ${formatList(onlyOutside)}.`,
    ];
    return warn([`${check} fails either way, but not in the same tests.`, ...parts.filter(Boolean)].join(" "));
  }
  const summary = (run: CheckRun): string =>
    `${describeChecks([run])}, ${run.exitCode === null ? "out of time" : `exit code ${run.exitCode}`}`;
  if (summary(inside) !== summary(outside))
    return warn(
      `${check} fails either way, but differently. Inside: ${summary(inside)}. Outside: ${summary(outside)}. ${fix}`,
    );
  if (inside.tests || inside.fingerprint === outside.fingerprint)
    return ok(`${check} fails the same way without the sandbox, so the sandbox is not the cause.`);
  return warn(
    `${check} fails either way with the same exit code, but prints something else.${lastWords(inside)}${lastWords(outside, "Outside")}`,
  );
}

function failuresOf({ tests = [] }: CheckRun): string[] {
  return tests.filter(({ outcome }) => outcome === "failed" || outcome === "unloaded").map(({ id }) => id);
}

function namesOf(tests: string[]): string {
  return tests.length > 0 ? ` (${formatList(tests)})` : "";
}

/** What the check itself printed ends at the runtime's verdict. */
function lastWords({ output }: CheckRun, where = "In the sandbox"): string {
  const lines = output.split("\n").filter((each) => each.trim());
  const line = lines[lines.findLastIndex((each) => each.startsWith("The check ")) - 1];
  return line ? ` ${where} it printed: ${abbreviate(line.trim(), 200)}` : "";
}
