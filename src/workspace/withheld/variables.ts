// Which of the variables that commands do not get a failure may be down to.
import { basename } from "node:path";
import { formatList } from "../../units.js";
import { exists } from "../disk.js";
import { hiddenPaths, LOCATED_BY, locatedBy } from "../hidden-paths.js";
import type { Failure, Surroundings, Withheld } from "./contract.js";
import { opening } from "./openings.js";

const MOST_SEARCHED = 100;
const MOST_NAMED = 5;
/** They speak of a variable, and no command that runs here reads it through them. */
const NOT_READERS =
  /\.(?:md|mdx|rst|txt|adoc|lock|log|html)$|(?:^|\/)(?:\.env[^/]*|agentloop\.\w+|\.gitlab-ci\.yml)$|^(?:\.github|\.circleci|docs?)\//i;
/** Every command of the project's may read these. */
const MANIFESTS = /^(?:package\.json|[Mm]akefile|[Jj]ustfile|\.npmrc|\.yarnrc\.yml|pom\.xml|\w+\.gradle(?:\.kts)?)$/;
const SOUNDS_UNSET = /\b40[13]\b|unauthori[sz]ed|credentials|api.?key|environment variable|(?:not|must be) set\b/i;

export function variableFinder(around: Surroundings): (failure: Failure) => Promise<Withheld[]> {
  let withheld: Promise<string[]> | undefined;
  let readers: Promise<Map<string, string[]>> | undefined;
  return async ({ command, output, kind }) => {
    if (kind === "maybe") return [];
    withheld ??= withheldNames(around);
    const names = await withheld;
    readers ??= findReaders(names, around);
    const files = await readers;
    const mayHaveRun = (file: string): boolean =>
      kind === "check" ||
      `${command}\n${output}`.includes(basename(file)) ||
      (SOUNDS_UNSET.test(output) && (MANIFESTS.test(basename(file)) || /\b(?:test|run|start)\b/.test(command)));
    const isMentioned = (name: string): boolean =>
      new RegExp(`\\b${name}\\b`).test(output) ||
      new RegExp(`(?:\\$\\{?|(?:printenv |env\\.|env(?:iron|iron\\.get)?[[(]['"]))${name}\\b`).test(command);
    const needed = names.filter((name) => isMentioned(name) || files.get(name)?.some(mayHaveRun));
    return needed
      .slice(0, MOST_NAMED)
      .map((name) => ({ what: describe(name, around), opening: opening(around.options, "passEnv", [name]) }));
  };
}

function describe(name: string, { env, options }: Surroundings): string {
  if (env[name] === undefined) return `the variable ${name} is kept from commands`;
  if (env[name] !== options.env[name]) return `commands get the variable ${name} without its login`;
  return `${formatList(locatedBy(name, options.env))}, which ${name} names, is hidden`;
}

async function withheldNames({ env, isSandboxed, options }: Surroundings): Promise<string[]> {
  const changed = Object.keys(options.env).filter(
    (name) => options.env[name] && env[name] !== options.env[name] && /^(?!GIT_CONFIG_)\w+$/.test(name),
  );
  const hidden = isSandboxed ? hiddenPaths(options) : [];
  for (const name of LOCATED_BY)
    for (const path of locatedBy(name, options.env))
      if (hidden.includes(path) && (await exists(path))) changed.push(name);
  return [...new Set(changed)];
}

/** The project's files that name each variable, as they are at the first failure. */
async function findReaders(
  names: readonly string[],
  { options, search }: Surroundings,
): Promise<Map<string, string[]>> {
  const filesWith = async (pattern: string): Promise<string[]> => {
    const query = { pattern: `\\b(?:${pattern})\\b`, path: ".", firstOnly: true, maxHits: 200, timeoutMs: 3000 };
    const found = await search(query, new AbortController().signal).catch(() => undefined);
    return (found?.hits ?? []).map(({ path }) => path).filter((path) => !NOT_READERS.test(path));
  };
  // The run's own keys are suggested only where a failure names them.
  const searched = names.filter((name) => !options.secrets.includes(options.env[name] ?? "")).slice(0, MOST_SEARCHED);
  const readers = new Map<string, string[]>();
  // By halves, since most are read nowhere.
  const narrow = async (some: string[]): Promise<void> => {
    const files = some.length > 0 ? await filesWith(some.join("|")) : [];
    if (files.length === 0) return;
    if (some.length === 1) return void readers.set(some.join(), files);
    await Promise.all([some.slice(0, some.length >> 1), some.slice(some.length >> 1)].map(narrow));
  };
  await narrow(searched);
  return readers;
}
