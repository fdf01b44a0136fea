import { PROVIDER_NAMES } from "../../providers/services.js";
import type { OptionName, OptionRow } from "../options/contract.js";
import { OPTION_GROUPS, OPTIONS } from "../options/table.js";
import { valueName } from "./arguments.js";
import { COMMANDS, type Command } from "./command-table.js";

const EXAMPLES = `Examples:
  agentloop -p "fix tests" --completion-promise DONE
  agentloop -p "fix tests" --check auto --max-cost 5 --provider gemini
  agentloop PROMPT.md --max-time 8h --max-iterations 0
  agentloop init && agentloop doctor --live`;

/** A command that is not named here is listed last. */
const COMMAND_GROUPS = {
  "Set up": "init doctor config providers login logout trust completion",
  Work: "run resume plan review verify pr tasks workflows",
  Watch: "list status log diff report serve",
  Backlog: "queue worker",
  "Step in": "steer stop accept undo delete",
};

const COMMON_FLAGS = `prompt tasks workflow checks completionPromise provider model memoryFile
  maxIterations maxCost maxTime by cwd`.split(/\s+/);

const PROMPT = "PROMPT is a file, a name in .agentloop/prompts/, or several words. Piped input is added to it.";
const PROVIDERS = `Providers: ${PROVIDER_NAMES.join(", ")}`;
const EXIT_CODES =
  "Exit codes: 0 completed, 1 failed, 2 wrong usage, 3 limit, 4 stalled, 5 needs input, 130 or 143 aborted";

export function helpFor(named: string | undefined): string {
  return (named ? commandHelp(named) : overview()).filter(Boolean).join("\n\n");
}

function overview(): string[] {
  const { flags } = COMMANDS.run as Command;
  const names = [...new Set(Object.keys(COMMANDS).map((name) => name.replace(/ .*/, "")))];
  const grouped = Object.values(COMMAND_GROUPS).join(" ").split(" ");
  const groups = Object.entries({ ...COMMAND_GROUPS, More: names.filter((name) => !grouped.includes(name)).join(" ") })
    .map(([title, members]): Row => {
      const present = members.split(" ").filter((name) => names.includes(name));
      return [title, present.join(", ")];
    })
    .filter(([, members]) => members);
  return [
    EXAMPLES,
    `Usage: agentloop [run] [PROMPT] [flags]\n${PROMPT}`,
    section("Common flags", COMMON_FLAGS.flatMap((name) => flags[name] ?? []).map(flagRow)),
    section("Commands", groups),
    `${PROVIDERS}\n\`agentloop run --help\` has every flag, and \`agentloop COMMAND --help\` explains a command.`,
  ];
}

function commandHelp(named: string): string[] {
  const { flags, summary, words } = COMMANDS[named] as Command;
  const usage = `Usage: agentloop ${named} ${words ? `${words} ` : ""}[flags]\n${summary}.`;
  if (!flags.prompt) return [usage, section("Flags", Object.values(flags).map(flagRow))];

  const own = Object.entries(flags).flatMap(([name, row]) =>
    row.help === OPTIONS[name as OptionName]?.help ? [] : [flagRow(row)],
  );
  if (named !== "run" && named !== "resume")
    return [usage, section("Flags", own), "It also takes a run's flags: see `agentloop run --help`."];

  const groups = Object.entries(OPTION_GROUPS).map(([title, group]) => {
    const rows = Object.keys(group).flatMap((name) => flags[name] ?? []);
    return section(title, rows.filter((row) => named === "run" || !row.fixed).map(flagRow));
  });
  const top = named === "run" ? `${usage}\n${PROMPT}` : usage;
  return [top, ...groups, section("Other", own), `${PROVIDERS}\n${EXIT_CODES}`];
}

type Row = [term: string, meaning: string];

function flagRow(row: OptionRow): Row {
  const term = `${row.short ? `-${row.short}, ` : ""}--${row.flag} ${valueName(row)}`.trimEnd();
  return [term, row.default ? `${row.help} (default: ${row.default})` : row.help];
}

function section(title: string, rows: readonly Row[]): string {
  if (rows.length === 0) return "";
  const width = Math.max(...rows.map(([term]) => term.length));
  return [`${title}:`, ...rows.map(([term, meaning]) => `  ${term.padEnd(width)}  ${meaning}`)].join("\n");
}
