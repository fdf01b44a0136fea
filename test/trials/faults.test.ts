// The trial takes too long for every change, and a fault that no longer applies would only show there.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { repository } from "../support/folders.js";
import { readFaults } from "./faults.mjs";

const TITLE = /(?:\b(?:test|describe)|\))\(\s*(["'`])((?:\\.|(?!\1).)*)\1/g;
const VALUE = /"((?:\\.|[^"\\\n])*)"|\d+/g;
const PLACEHOLDER = /%[sdij]|\$\{.*?\}/g;

const exists = (path) => existsSync(join(repository, path));
const textOf = (path) => (exists(path) ? readFileSync(join(repository, path), "utf8") : "");
const filesOf = ({ tests }) => tests.split(" ").map((name) => `${name}.test.ts`);
const namesOf = (faults) => faults.map(({ table, name }) => `${table}: ${name}`);

/** Read without running the file, so a title with a placeholder is also given with each value in its table. */
function titlesIn(source) {
  return [...source.matchAll(TITLE)].flatMap(({ 2: title, index }) => {
    if (!title.match(PLACEHOLDER)) return title;
    const call = source
      .slice(0, index)
      .split(/\b(?:test|describe)\./)
      .at(-1);
    // A table that has a name may be anywhere in the file.
    const table = /^(?:for|each)\(\[/.test(call) ? call : source;
    const values = [...table.matchAll(VALUE)].map(([number, text = number]) => text);
    return [title, ...values.map((value) => title.replace(PLACEHOLDER, () => value))];
  });
}

const faults = readFaults();

test("the text that each fault replaces is in its file exactly once", () => {
  expect(namesOf(faults.filter(({ path, from }) => textOf(path).split(from).length !== 2))).toEqual([]);
});

test("each fault's test files exist", () => {
  expect(namesOf(faults.filter((fault) => !filesOf(fault).every(exists)))).toEqual([]);
});

test("each fault's title is part of a test's", () => {
  const matches = (fault) =>
    filesOf(fault).some((file) => titlesIn(textOf(file)).some((title) => title.includes(fault.title)));
  expect(namesOf(faults.filter((fault) => fault.title && !matches(fault)))).toEqual([]);
});
