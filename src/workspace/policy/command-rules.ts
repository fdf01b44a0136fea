import { dirname } from "node:path";
import { isWithin } from "../disk.js";
import type { PolicyOptions, ToolRule } from "./contract.js";
import { refusalsOf } from "./guards/index.js";
import { afterSubcommand, readOptions } from "./options.js";
import type { Refusal } from "./refusal.js";
import { readGit } from "./shell/git.js";
import { SHELLS } from "./shell/launches.js";
import { type ProgramCall, UnreadableError } from "./shell/state.js";
import { traceLine } from "./shell/walk.js";
import { PLAIN_WRAPPERS } from "./shell/wrappers.js";
import { matchesWildcard, names } from "./text.js";

const GLUE = names(`cd pushd popd pwd echo printf true false : test [ sleep exit return break continue set export local
  unset shift read wait`);
const SYSTEM_FOLDERS = names("/bin /usr/bin /usr/local/bin /opt/homebrew/bin /sbin /usr/sbin");
/** Filters count as glue while they read only their input: the options they may have, and how many operands. */
const FILTERS: ReadonlyMap<string, { flags: RegExp; valued: string; operands: number }> = new Map([
  ["cat", { flags: /^-n$/, valued: "", operands: 0 }],
  ["head", { flags: /^-[nc]?[-+]?\d*$/, valued: "-n -c", operands: 0 }],
  ["tail", { flags: /^-[nc]?[-+]?\d*$/, valued: "-n -c", operands: 0 }],
  ["wc", { flags: /^-[lwcm]+$/, valued: "", operands: 0 }],
  ["sort", { flags: /^-([nruhfV]+|[kt].*)$/, valued: "-k -t", operands: 0 }],
  ["uniq", { flags: /^-[cdui]+$/, valued: "", operands: 0 }],
  ["cut", { flags: /^-[dfc]/, valued: "-d -f -c", operands: 0 }],
  ["tr", { flags: /^-[dsc]+$/, valued: "", operands: 2 }],
  ["grep", { flags: /^-[ivEFcnoqwxABCm\d]+$/, valued: "-A -B -C -m", operands: 1 }],
]);

/** Reads generously: by the program's plain name, past global options, and with options in any order. */
export function forbids(rule: ToolRule, call: ProgramCall, options: PolicyOptions): boolean {
  const pattern = patternOf(rule, options);
  if (spellings(call, call.program).some((text) => matches(pattern, text)) || allows(rule, call, options)) return true;
  const [program, ...words] = stemOf(pattern).split(" ");
  if (program !== call.program || stemOf(pattern) === pattern) return false;
  const given = readOptions(call.args);
  const hasFlag = (flag: string): boolean =>
    call.args.includes(flag) ||
    (flag.startsWith("--") ? given.has(flag) : [...flag.slice(1)].every((letter) => given.has(`-${letter}`)));
  const subcommand = words.filter((word) => !word.startsWith("-"));
  return (
    afterSubcommand(call.args, subcommand) !== undefined && words.filter((word) => word.startsWith("-")).every(hasFlag)
  );
}

/** Whether a list of allowed commands lets this one through. */
export function isListed(rules: readonly ToolRule[], call: ProgramCall, options: PolicyOptions): boolean {
  if (rules.some((rule) => allows(rule, call, options)) || isGlue(call)) return true;
  return call.wrapper !== undefined && isCovered(rules, call.wrapper, options);
}

/**
 * A rule lifts a refusal when it names the refused action: its own words, taken as a command, are refused for the
 * same reason. So `git push *` lifts one, and `git *` does not.
 */
export async function lifts(rule: ToolRule, refusal: Refusal, options: PolicyOptions): Promise<boolean> {
  if (rule.pattern === undefined || !isCovered([rule], refusal.call, options)) return false;
  const own = await traceLine(stemOf(rule.pattern), options).catch((error: unknown) => {
    if (error instanceof UnreadableError) return [];
    throw error;
  });
  const { kind, target = "" } = refusal;
  return (await refusalsOf(own, options)).some(
    (named) =>
      named.kind === kind &&
      (named.target === undefined || matchesWildcard(named.target, target) || isWithin(target, named.target)),
  );
}

function isCovered(rules: readonly ToolRule[], call: ProgramCall | undefined, options: PolicyOptions): boolean {
  return (
    call !== undefined && (rules.some((rule) => allows(rule, call, options)) || isCovered(rules, call.wrapper, options))
  );
}

function allows(rule: ToolRule, call: ProgramCall, options: PolicyOptions): boolean {
  const pattern = patternOf(rule, options);
  const texts = [...spellings(call, call.path), ...spellings(call, installedName(call))];
  // Quotes in a rule are the shell's, and arguments have lost theirs.
  return texts.some((text) => matches(pattern, text) || matches(pattern.replace(/["']/g, ""), text));
}

function isGlue(call: ProgramCall): boolean {
  const name = installedName(call);
  if ([...call.reads, ...call.writes].some((path) => !/^\/dev\/(null|std(in|out|err)|fd\/\d+)$/.test(path)))
    return false;
  if (name === "" || GLUE.has(name)) return true;
  if (call.delegates)
    return Object.hasOwn(PLAIN_WRAPPERS, name) || SHELLS.has(name) || ["eval", "xargs"].includes(name);
  const filter = FILTERS.get(name);
  if (filter === undefined || call.args.some((arg) => arg.startsWith("-") && !filter.flags.test(arg))) return false;
  return readOptions(call.args, filter.valued).operands.length <= filter.operands;
}

/** `/usr/bin/git` is git, but `./git` is not. */
function installedName({ path, program }: ProgramCall): string {
  return SYSTEM_FOLDERS.has(dirname(path)) ? program : path;
}

function spellings({ program, args }: ProgramCall, name: string): string[] {
  const git = program === "git" ? readGit(args) : undefined;
  return [args, ...(git ? [[git.subcommand, ...git.args]] : [])].map((words) => [name, ...words].join(" "));
}

function patternOf({ pattern = "*" }: ToolRule, { env }: PolicyOptions): string {
  return pattern.replace(/\s+/g, " ").replace(/(?<=^| )(~|\$HOME)(?=\/| |$)/g, (home) => env.HOME ?? home);
}

/** The pattern without the ` *` or `:*` that stands for any further arguments. */
function stemOf(pattern: string): string {
  return pattern.replace(/[ :]\*$/, "");
}

function matches(pattern: string, text: string): boolean {
  const stem = stemOf(pattern);
  return (
    matchesWildcard(pattern, text) ||
    (stem !== pattern && [stem, `${stem} *`].some((form) => matchesWildcard(form, text)))
  );
}
