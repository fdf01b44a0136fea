// Writes docs/reference.md from the command and option tables.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const PAGE = "docs/reference.md";

/** The tables, without the commands that they load on use. */
async function loadTables() {
  const modules = ["cli/command-table", "cli/arguments", "options/table"];
  const { outputFiles } = await build({
    stdin: { contents: modules.map((name) => `export * from "./src/${name}.ts";`).join("\n"), resolveDir: root },
    bundle: true,
    write: false,
    format: "esm",
    platform: "node",
    plugins: [
      {
        name: "skip-lazy-imports",
        setup: ({ onResolve }) =>
          onResolve({ filter: /./ }, ({ kind }) => (kind === "dynamic-import" ? { external: true } : undefined)),
      },
    ],
  });
  return import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
}

const { COMMANDS, OPTION_GROUPS, flagName, valueName } = await loadTables();

const code = (text) => `\`${text.trim()}\``;
const prose = (text) => text.replace(/[*<_]/g, "\\$&");
const flag = (row) => code(`${row.short ? `-${row.short}, ` : ""}--${row.flag} ${valueName(row)}`);
const defaultOf = (row) => (row.default === undefined ? "" : code(String(row.default)));

function table(headings, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [headings, headings.map(() => "---"), ...rows].map(line).join("\n");
}

function optionRow([name, row]) {
  const notes = [row.fixed && "Fixed for the run", row.addsUp && "Adds up across settings"].filter(Boolean);
  const term = row.flag === false ? "" : flag({ ...row, flag: flagName(name) });
  return [term, code(name), defaultOf(row), [prose(row.help), ...notes].join(". ")];
}

function takes(groups) {
  if (groups.length === 0) return "";
  if (groups.length === Object.keys(OPTION_GROUPS).length) return " Takes [a run's options](#a-runs-options).";
  return ` Takes these groups of a run's options: ${groups.map((title) => `[${title}](#${title.toLowerCase()})`).join(", ")}.`;
}

function commandSection([name, { words, summary, flags }]) {
  const groups = Object.entries(OPTION_GROUPS).filter(([, group]) =>
    Object.entries(group).every(([option, row]) => option in flags || row.flag === false),
  );
  const isShared = (option) => ["cwd", "outputFormat"].includes(option) || groups.some(([, group]) => option in group);
  const rows = Object.entries(flags)
    .filter(([option]) => !isShared(option))
    .map(([, row]) => [flag(row), defaultOf(row), prose(row.help)]);
  return [
    `### ${code(`agentloop ${name} ${words}`)}`,
    `${prose(summary)}.${takes(groups.map(([title]) => title))}`,
    ...(rows.length > 0 ? [table(["Flag", "Default", "Meaning"], rows)] : []),
  ];
}

const page = [
  "# Reference",
  "`npm run docs` writes this page from the tables that `--help` reads. [The loop](loop.md) explains a run.",
  "## Commands",
  `Every command takes ${flag(COMMANDS.run.flags.cwd)}, ${flag(COMMANDS.run.flags.outputFormat)} and \`--help\`.`,
  ...Object.entries(COMMANDS).flatMap(commandSection),
  "## A run's options",
  "The name is the one for the library and for [settings](settings.md). `resume` cannot change what is fixed for the run.",
  ...Object.entries(OPTION_GROUPS).flatMap(([title, group]) => [
    `### ${title}`,
    table(["Flag", "Name", "Default", "Meaning"], Object.entries(group).map(optionRow)),
  ]),
];

const formatter = [join(root, "node_modules/@biomejs/biome/bin/biome"), "format", `--stdin-file-path=${PAGE}`];
writeFileSync(join(root, PAGE), execFileSync(process.execPath, formatter, { cwd: root, input: page.join("\n\n") }));
