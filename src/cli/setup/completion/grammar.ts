import { PROVIDER_NAMES } from "../../../../providers/services.js";
import { valueName } from "../../arguments.js";
import { COMMANDS } from "../../command-table.js";

/** What may stand in one place on the line. With no words, it is free text. */
export type Offer = "files" | "folders" | "runs" | readonly string[];

export interface FlagGrammar {
  long: string;
  short?: string;
  help: string;
  /** Absent for a flag that needs no value. */
  value?: Offer;
}

export interface CommandGrammar {
  name: string;
  summary: string;
  operand: Offer;
  flags: FlagGrammar[];
}

/** The command table as the shells need it. A command of two words is offered as the first, then the second. */
export function readGrammar(): CommandGrammar[] {
  const commands = new Map<string, CommandGrammar>();
  for (const [fullName, { flags, summary, words }] of Object.entries(COMMANDS)) {
    const [name = "", verb] = fullName.split(" ");
    const first = words.replace(/ .*|[[\]]/g, "");
    const command = commands.get(name) ?? {
      name,
      summary,
      operand: verb ? [] : first === "ID" ? "runs" : offerFor(first),
      flags: [{ long: "--help", short: "-h", help: "Explain this command" }],
    };
    commands.set(name, command);
    if (verb) command.operand = [...new Set([...(Array.isArray(command.operand) ? command.operand : []), verb])];
    for (const row of Object.values(flags)) {
      const long = `--${row.flag}`;
      if (command.flags.some((flag) => flag.long === long)) continue;
      const value = row.flag === "provider" ? PROVIDER_NAMES : offerFor(valueName(row));
      const needsValue = row.kind !== "switch" && !valueName(row).startsWith("[");
      command.flags.push({ long, short: row.short && `-${row.short}`, help: row.help, ...(needsValue && { value }) });
    }
  }
  return [...commands.values()];
}

/** In the tables, capitals stand for something and small letters for themselves, as in "N|best|previous". */
function offerFor(placeholder: string): Offer {
  if (placeholder === "DIR") return "folders";
  if (/PATH|FILE|PROMPT|GLOB/.test(placeholder)) return "files";
  return placeholder.split("|").filter((word) => /^[a-z][a-z-]*$/.test(word));
}

export function spellings({ long, short }: FlagGrammar): string[] {
  return short ? [short, long] : [long];
}

/** The word after one of these is its value, and never the command. */
export function flagsWithValues(commands: readonly CommandGrammar[]): string[] {
  return [...new Set(commands.flatMap(({ flags }) => flags.filter(({ value }) => value).flatMap(spellings)))];
}
