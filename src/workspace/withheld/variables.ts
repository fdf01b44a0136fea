// Which of the variables that commands do not get a failure may be down to.
import { existsSync } from "node:fs";
import { basename, extname } from "node:path";
import { formatList } from "../../units.js";
import { hiddenPaths, LOCATED_BY, locatedBy } from "../hidden-paths.js";
import type { Failure, Surroundings, Withheld } from "./contract.js";
import { opening } from "./openings.js";
import { Readers } from "./readers.js";

const MOST_SEARCHED = 100;
/** Test runners load these by themselves. */
const RUNNERS_OWN =
  /^(?:conftest\.py|(?:jest|vitest|playwright|cypress)\.(?:config|setup)\.\w+|(?:spec|test|rails)_helper\.\w+)$/;
/** These need no import to use a neighbour, whose test has its name. */
const TESTED_BY_NAME = /\.(?:go|java|kt|scala|cs|swift)$/;
const SOUNDS_UNSET = /\bE?40[13]\b|unauthori[sz]ed|credentials|api.?key|environment variable|(?:not|must be) set\b/i;
const RUNS_PROJECT = /\b(?:test|pytest|run|start|install|add|build|make)\b/;

export function variableFinder(around: Surroundings): (failure: Failure) => Promise<Withheld[]> {
  const { options } = around;
  const names = withheldNames(around);
  // The run's own keys are suggested only where a failure names them.
  const searched = names.filter((name) => !options.secrets.includes(options.env[name] ?? "")).slice(0, MOST_SEARCHED);
  /** As the files are at the first failure. */
  let readers: Promise<[string, string[]][]> | undefined;
  return async ({ command, output, kind }) => {
    if (kind === "maybe") return [];
    readers ??= new Readers(around.search).of(searched);
    const files = new Map(await readers);
    const said = `${command}\n${output}`;
    const runsProject = kind === "check" || RUNS_PROJECT.test(command);
    const mayHaveRun = (file: string): boolean =>
      said.includes(basename(file, TESTED_BY_NAME.test(file) ? extname(file) : "")) ||
      (runsProject && (RUNNERS_OWN.test(basename(file)) || SOUNDS_UNSET.test(output)));
    const isMentioned = (name: string): boolean =>
      new RegExp(`\\b${name}\\b`).test(output) ||
      new RegExp(`(?:\\$\\{?|printenv |env\\.|env(?:iron|iron\\.get)?[[(]['"])${name}\\b`).test(command);
    const needed = names.filter((name) => isMentioned(name) || files.get(name)?.some(mayHaveRun));
    return needed.map((name) => asVariable(name, around));
  };
}

export function asVariable(name: string, { env, options }: Surroundings): Withheld {
  const named = (what: string): Withheld => ({ what, opening: opening(options, "passEnv", [name]) });
  if (env[name] === undefined) return named(`the variable ${name} is kept from commands`);
  if (env[name] !== options.env[name]) return named(`commands get the variable ${name} without its login`);
  return named(`${formatList(locatedBy(name, options.env))}, which ${name} names, is hidden`);
}

export function withheldNames({ env, isSandboxed, options }: Surroundings): string[] {
  const hidden = isSandboxed ? hiddenPaths(options) : [];
  const leadsToHidden = (name: string): boolean =>
    LOCATED_BY.includes(name) && locatedBy(name, options.env).some((path) => hidden.includes(path) && existsSync(path));
  return Object.keys(options.env)
    .filter((name) => options.env[name] && /^(?!GIT_CONFIG_)\w+$/.test(name))
    .filter((name) => env[name] !== options.env[name] || leadsToHidden(name));
}
