import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROMPTS } from "../../src/prompts.js";
import { repository } from "../support/folders.js";

const read = (folder, pattern, recursive) =>
  readdirSync(join(repository, folder), { recursive })
    .filter((name) => pattern.test(name))
    .map((name) => readFileSync(join(repository, folder, name), "utf8"))
    .join("\n");
const source = read("src", /\.ts$/, true);

test("every section of every prompt file is loaded, under a name of its own", () => {
  const headings = [...read("system-prompts", /\.md$/, false).matchAll(/^## (.*)/gm)].map(([, name]) => name);
  expect([...PROMPTS.keys()].sort()).toEqual(headings.sort());
});

test("every section that the source asks for is there", () => {
  const asked = [...source.matchAll(/renderPrompt\(\s*"([^"]+)"/g)].map(([, name]) => name);
  expect(asked.length).toBeGreaterThan(50);
  expect(asked.filter((name) => !PROMPTS.has(name))).toEqual([]);
});

test("every section is asked for, by its name or by its name's start", () => {
  const isAsked = (name) => source.includes(`"${name}"`) || source.includes(`renderPrompt(\`${name.split("-")[0]}-$`);
  expect([...PROMPTS.keys()].filter((name) => !isAsked(name))).toEqual([]);
});
