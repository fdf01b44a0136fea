import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { COMMANDS } from "../../src/cli/command-table.js";
import { OPTIONS } from "../../src/options/table.js";
import { repository } from "../support/folders.js";

const text = (path) => readFileSync(join(repository, path), "utf8");

/** With the short form and each choice, which are promised too. */
function spellings({ flag, short, kind }) {
  const forms = Array.isArray(kind) ? kind.map((choice) => `--${flag}=${choice}`) : [`--${flag}`];
  return short ? [...forms, `-${short}`] : forms;
}

const present = {
  ...Object.fromEntries(
    Object.entries(COMMANDS).map(([name, { flags }]) => [`agentloop ${name}`, Object.values(flags).flatMap(spellings)]),
  ),
  options: Object.keys(OPTIONS),
  events: [...text("src/journal/events.ts").matchAll(/\btype: ("[\w.]+"(?: \| "[\w.]+")*)/g)].flatMap(([, names]) =>
    names.match(/[\w.]+/g),
  ),
};

// A name in that file is promised for good: add to it, and never take from it.
const promised = Object.fromEntries(
  text("test/package/fixtures/promised.txt")
    .trim()
    .split("\n")
    .map((line) => line.split(": "))
    .map(([name, words]) => [name, words.split(" ")]),
);

test("the commands, flags, options and events are those that are promised", () => {
  const sorted = (groups) =>
    Object.fromEntries(Object.entries(groups).map(([name, words]) => [name, words.toSorted()]));
  expect(sorted(present)).toEqual(sorted(promised));
});
