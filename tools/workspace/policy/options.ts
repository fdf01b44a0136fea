/** A command's arguments, read the way getopt reads them. */
export interface Options {
  operands: string[];
  /** The operands after `--`, if there was one. */
  afterDashes: string[] | undefined;
  /** A long option also counts when abbreviated. */
  has(...names: string[]): boolean;
  values(...names: string[]): string[];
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

/**
 * The readings of `tool [options] sub command ...` when we do not know which options take a value: a word that
 * follows an option may be its value or the subcommand. Each reading is the words from the subcommand on.
 */
export function subcommandReadings(args: readonly string[]): string[][] {
  const readings: string[][] = [];
  for (const [index, arg] of args.slice(0, 64).entries()) {
    if (/^[-+]/.test(arg)) continue;
    readings.push(args.slice(index));
    if (!/^-[^=]*$/.test(args[index - 1] ?? "")) break;
  }
  return readings;
}

/** The arguments after the subcommand `words`, or undefined when the command is another one. `_` is any word. */
export function afterSubcommand(args: readonly string[], words: readonly string[]): string[] | undefined {
  const [first, ...rest] = words;
  if (first === undefined) return [...args];
  for (const [word, ...following] of subcommandReadings(args)) {
    const found = first === word || first === "_" ? afterSubcommand(following, rest) : undefined;
    if (found) return found;
  }
  return undefined;
}
