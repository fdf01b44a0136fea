import { PROVIDER_NAMES } from "../../providers/services.js";
import { OPTION_GROUPS, type OptionRow } from "../run/option-table.js";
import { valueName } from "./arguments.js";
import { COMMANDS, type Command } from "./command-table.js";

const EXAMPLES = `Examples:
  agentloop -p "fix tests" --completion-promise DONE
  agentloop -p "fix tests" --check auto --max-cost 5 --provider gemini
  agentloop PROMPT.md --max-time 8h --max-iterations 0`;

const FOOTER = `Providers: ${PROVIDER_NAMES.join(", ")}
Exit codes: 0 completed, 1 failed, 2 wrong usage, 3 limit, 4 stalled, 5 needs input, 130 or 143 aborted`;

export function helpFor(named: string | undefined): string {
  const command = COMMANDS[named ?? "run"] as Command;
  const usage = `Usage: agentloop ${named ?? "[run]"} ${command.words ? `${command.words} ` : ""}[flags]\n${command.summary}.`;
  if (!command.flags.prompt) return [usage, section("Flags", Object.values(command.flags).map(flagRow))].join("\n\n");

  const groups = Object.entries({ ...OPTION_GROUPS, Other: { profile: true, outputFormat: true } }).map(
    ([title, group]) => {
      const rows = Object.keys(group).flatMap((name) => command.flags[name] ?? []);
      return section(title, rows.filter((row) => named !== "resume" || !row.fixed).map(flagRow));
    },
  );
  if (named === "resume") return [usage, ...groups].join("\n\n");
  const commands = Object.entries(COMMANDS).map(([name, { words, summary }]): Row => [`${name} ${words}`, summary]);
  const prompt = "PROMPT is a file, a name in .agentloop/prompts/, or several words. Piped input is added to it.";
  return [`${usage}\n${prompt}`, EXAMPLES, section("Commands", commands), ...groups, FOOTER].join("\n\n");
}

type Row = [term: string, meaning: string];

function flagRow(row: OptionRow): Row {
  const term = `${row.short ? `-${row.short}, ` : ""}--${row.flag} ${valueName(row)}`;
  return [term, row.default ? `${row.help} (default: ${row.default})` : row.help];
}

function section(title: string, rows: readonly Row[]): string {
  return [`${title}:`, ...rows.map(([term, meaning]) => `  ${term.trimEnd().padEnd(36)}  ${meaning}`)].join("\n");
}
