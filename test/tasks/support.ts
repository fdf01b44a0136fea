import { readFileSync } from "node:fs";
import { join } from "node:path";
import { toJson } from "../../src/cli/terminal/text.js";
import { openTaskSource } from "../../src/tasks/source.js";
import { invoke } from "../support/commands.js";
import { cleanEnv, repository, tempFolder } from "../support/folders.js";
import { spawnCli } from "../support/process.mjs";

export const fixture = (name) => readFileSync(join(repository, "test/tasks/fixtures", name), "utf8");

/** A workspace that holds the list `name`, with the command line and the engine's view of it. */
export function listIn(name, files) {
  const cwd = tempFolder(files);
  const cli = (...flags) => spawnCli(["tasks", name, ...flags], { cwd, env: cleanEnv() }).ended;
  return {
    cwd,
    cli,
    /** What the command prints as JSON, without the cost of a process. */
    shown: async () => JSON.parse(toJson((await invoke(["tasks", name], { cwd })).data)),
    source: openTaskSource(join(cwd, name), cwd),
    bytes: () => readFileSync(join(cwd, name)),
  };
}

export const listOf = (name, content) => listIn(name, { [name]: content });

/** Ways in which people and their editors write the same list. */
export const ANY_FORMAT = {
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  "a BOM": (text) => `\uFEFF${text}`,
  tabs: (text) => text.replace(/^(?: {2})+/gm, (indent) => "\t".repeat(indent.length / 2)),
  "no last line end": (text) => text.trimEnd(),
  "UTF-16": (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  "Windows-1252": (text) => Buffer.from(text, "latin1"),
};

export const MARKDOWN = {
  "[X]": (text) => text.replaceAll("[x]", "[X]"),
  "* bullets": (text) => text.replace(/^(\s*)- /gm, "$1* "),
  "a tab after the bullet": (text) => ANY_FORMAT.tabs(text).replace(/^(\s*)- /gm, "$1-\t"),
  "no-break spaces": (text) => text.replace(/(?<=^#+|^-|^- \[.\]) /gm, "\u00a0"),
  "a title on top": (text) => `# Sprint 12\n\nAgreed on Monday.\n\n${text}`,
  "a bare title on top": (text) => `Sprint 12\n${text}`,
  "front matter": (text) => `---\nowner: Ann\nsteps:\n  - [ ] no\n---\n${text}`,
};
