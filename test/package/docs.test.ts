import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "unbash";
import { expect, test } from "vitest";
import { readFlags, splitArguments } from "../../src/cli/arguments.js";
import { repository } from "../support/folders.js";

const inDocs = readdirSync(join(repository, "docs")).filter((name) => name.endsWith(".md"));
const pages = ["README.md", ...inDocs.map((name) => `docs/${name}`)];
const text = (path) => readFileSync(join(repository, path), "utf8");
const prose = (page) => text(page).replace(/^```.*?^```/gms, "");

function anchors(page) {
  const headings = [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => heading.toLowerCase());
  return headings.map((heading) => heading.replace(/[^\w -]/g, "").replaceAll(" ", "-"));
}

test("every link leads to a file, and to a heading in it", () => {
  const broken = pages.flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      const isFound = existsSync(join(repository, target)) && (!anchor || anchors(target).includes(anchor));
      return isFound ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test("the README leads to every page", () => {
  expect(inDocs.filter((name) => !text("README.md").includes(`(docs/${name})`))).toEqual([]);
});

test("the CLI accepts every command that the docs show", () => {
  const lines = pages
    .flatMap((page) => [...text(page).matchAll(/^```sh\n(.*?)^```/gms)])
    .flatMap(([, block]) => block.replaceAll("\\\n", "").match(/^agentloop .*/gm) ?? []);
  expect(lines.length).toBeGreaterThan(40);
  for (const line of lines) {
    const { command } = parse(line).commands[0];
    const args = (command.commands?.[0] ?? command).suffix.flatMap(({ value }) => value ?? []);
    expect(() => readFlags(splitArguments(args)), line).not.toThrow();
  }
});
