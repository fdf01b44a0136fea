import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { stateLayout } from "../journal/layout.js";
import type { OptionRow } from "../options/contract.js";
import { isRecord, parseValue } from "../options/values.js";
import { didYouMean, UsageError } from "../usage-error.js";
import { COMMANDS, type Command } from "./command-table.js";

interface Flag {
  /** As it was typed, such as "-p" or "--prompt". */
  typed: string;
  name: string;
  value?: string;
}

export interface CommandLine {
  /** Absent when the line names none, which means `run`. */
  named?: string;
  command: Command;
  flags: Flag[];
  words: string[];
}

/** Splits the line without judging it, so that even an error can be reported in the format that was asked for. */
export function splitArguments(args: string[]): CommandLine {
  const rows = Object.values(COMMANDS).flatMap(({ flags }) => Object.values(flags));
  const options = Object.fromEntries(
    [...rows, { kind: "switch", flag: "help", short: "h" }, { kind: "switch", flag: "version", short: "v" }].map(
      ({ flag, kind, short }) => [flag, { type: kind === "switch" ? "boolean" : "string", ...(short && { short }) }],
    ),
  );
  const mayStandAlone = rows.flatMap(({ flag, kind }) => (kind === "name" ? `--${flag}` : []));
  const spelled = args.map((arg, at) =>
    mayStandAlone.includes(arg) && (args[at + 1] ?? "-").startsWith("-") ? `${arg}=true` : arg,
  );
  const { tokens } = parseArgs({ args: spelled, options, strict: false, tokens: true });
  const flags = tokens.flatMap((token) => {
    if (token.kind !== "option") return [];
    const value = token.inlineValue && !token.rawName.startsWith("--") ? token.value.replace(/^=/, "") : token.value;
    return [{ typed: token.rawName, name: token.name, value }];
  });
  const words = tokens.flatMap((token) => (token.kind === "positional" ? [token.value] : []));
  // A command of two words is listed after the one that is its first word.
  const found = Object.keys(COMMANDS).findLast((name) => name.split(" ").every((word, at) => word === words[at]));
  const named = found && COMMANDS[found]?.yieldsToPrompt && isPrompt(words, flags) ? undefined : found;
  const rest = words.slice(named?.split(" ").length ?? 0);
  return { named, command: COMMANDS[named ?? "run"] as Command, flags, words: rest };
}

/** Whether words that begin with a command's name are a task, or name a prompt file. */
function isPrompt([name = "", ...rest]: readonly string[], flags: readonly Flag[]): boolean {
  const given = (flag: string): Flag | undefined => flags.findLast((each) => each.name === flag);
  if (given("workflow") || given("tasks")) return true;
  if (rest.length > 0) return !(rest.length === 1 && COMMANDS[name]?.takesWord?.(rest[0] ?? ""));
  // A plain run never took --base.
  if (given("base") || given("help")) return false;
  const root = given("cwd")?.value ?? process.env.AGENTLOOP_CWD ?? ".";
  const prompt = join(stateLayout(root).prompts, name);
  return [name, join(root, name), prompt, `${prompt}.md`].some((path) => existsSync(path) && statSync(path).isFile());
}

export function readFlags({ command, flags, named, words }: CommandLine): Record<string, unknown> {
  const rows = Object.entries(command.flags);
  const options: Record<string, unknown> = {};
  for (const flag of flags) {
    const [name, row] = rows.find(([, candidate]) => candidate.flag === flag.name) ?? [];
    if (!name || !row) {
      const known = rows.map(([, each]) => `--${each.flag}`);
      const hint = didYouMean(flag.typed, known) || (named ? "" : didYouMean(words[0] ?? "", Object.keys(COMMANDS)));
      throw new UsageError(`Unknown flag ${flag.typed}.${hint} See \`agentloop ${named ? `${named} ` : ""}--help\`.`);
    }
    const value = readValue(flag, row);
    if (name === "prompt" && options.prompt)
      throw new UsageError(`${flag.typed} was given twice. Put the whole task in one.`);
    if (isRecord(value)) options[name] = { ...(options[name] as object), ...value };
    else options[name] = row.kind === "list" ? [options[name] ?? [], value].flat() : value;
  }
  if (words.length > command.mostWords) {
    throw new UsageError(
      `Unexpected "${words[command.mostWords]}". Usage: agentloop ${named} ${command.words}`.trimEnd(),
    );
  }
  return options;
}

function readValue({ typed, value }: Flag, row: OptionRow): unknown {
  if (row.kind === "switch") return parseValue(row.kind, value ?? true, typed);
  // Taking the next flag for a value would silently drop that flag, which may be a limit.
  if (value === undefined || /^(?:--[a-z][a-z-]*(?:=\S*)?|-[a-zA-Z])$/.test(value)) {
    throw new UsageError(`${typed} needs a value: ${typed} ${valueName(row)}.`);
  }
  return parseValue(row.kind, value, typed);
}

export function valueName({ kind, value }: OptionRow): string {
  return typeof kind === "string" ? (value ?? "") : kind.join("|");
}
