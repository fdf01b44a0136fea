import { names } from "./text.js";

const MAX_LEADING_WORDS = 64;
const ALWAYS_VALUED = names("--filter -F --workspace --prefix --cwd --dir --repo --package --project");
const NEVER_VALUED = names("-s -q -g --silent --quiet --global --debug --verbose --yes");

/** A command's arguments, read the way getopt reads them. */
export interface Options {
  operands: string[];
  /** The operands after `--`, if there was one. */
  afterDashes: string[] | undefined;
  /** A long option also counts when abbreviated. */
  has(...wanted: string[]): boolean;
  values(...wanted: string[]): string[];
}

/** `valued` lists the options that take a value. Options may follow operands. */
export function readOptions(args: readonly string[], valued = ""): Options {
  return read(args, valued, false);
}

/** For programs whose first operand ends their options, because what follows belongs to another program. */
export function readLeadingOptions(args: readonly string[], valued = ""): Options {
  return read(args, valued, true);
}

export function isDryRun(args: readonly string[]): boolean {
  const index = args.findLastIndex((arg) => /^--(no-)?dry/.test(arg));
  return /^--dry(-?run)?(=true)?$/.test(args[index] ?? "") && args[index + 1] !== "false";
}

function read(args: readonly string[], valued: string, stopAtOperand: boolean): Options {
  const takesValue = valued.split(/\s+/);
  const given: { name: string; value?: string }[] = [];
  let operands: string[] = [];
  let afterDashes: string[] | undefined;
  for (let index = 0; index < args.length; index++) {
    const arg = args[index] ?? "";
    const isOperand = arg === "-" || !arg.startsWith("-");
    if (arg === "--") afterDashes = args.slice(index + 1);
    if (afterDashes || (isOperand && stopAtOperand)) {
      operands = operands.concat(afterDashes ?? args.slice(index));
      break;
    }
    if (isOperand) operands.push(arg);
    else if (arg.startsWith("--")) {
      const equals = arg.indexOf("=");
      if (equals > 0) given.push({ name: arg.slice(0, equals), value: arg.slice(equals + 1) });
      else given.push({ name: arg, value: takesValue.includes(arg) ? args[++index] : undefined });
    } else {
      for (let letter = 1; letter < arg.length; letter++) {
        const name = `-${arg[letter]}`;
        given.push({ name, value: takesValue.includes(name) ? arg.slice(letter + 1) || args[++index] : undefined });
        if (takesValue.includes(name)) break;
      }
    }
  }
  const named = (wanted: string[]): typeof given =>
    given.filter(({ name }) => wanted.some((full) => full === name || (name.length > 2 && full.startsWith(name))));
  return {
    operands,
    afterDashes,
    has: (...wanted) => named(wanted).length > 0,
    values: (...wanted) => named(wanted).flatMap(({ value }) => value ?? []),
  };
}

/** The arguments after the subcommand `words`, or undefined when the command is another one. `_` is any word. */
export function afterSubcommand(args: readonly string[], words: readonly string[], from = 0): string[] | undefined {
  const [first, ...rest] = words;
  if (first === undefined) return args.slice(from);
  for (let index = from; index < Math.min(args.length, MAX_LEADING_WORDS); index++) {
    const [previous = "", arg = ""] = [args[index - 1], args[index]];
    if (/^[-+]/.test(arg) || ALWAYS_VALUED.has(previous)) continue;
    const found = first === arg || first === "_" ? afterSubcommand(args, rest, index + 1) : undefined;
    // A word after an unfamiliar option may be its value, in which case the subcommand is still to come.
    if (found || !/^-[^=]*$/.test(previous) || NEVER_VALUED.has(previous)) return found;
  }
  return undefined;
}
