// Package managers' settings files, each as a flat list of keys and values.
import { SaxesParser } from "saxes";
import { getStaticTOMLValue, parseTOML } from "toml-eslint-parser";
import { parse as parseYaml } from "yaml";

/** A nested key is joined with dots, without the positions in lists. */
export type Pair = [key: string, value: string];
export type Format = (text: string) => Pair[];

/** `key=value`, `key: value` and `key "value"`. As in pip's files, a value goes on in the indented lines below it. */
export const lines: Format = (text) => {
  const pairs: Pair[] = [];
  for (const line of text.split("\n").map((each) => each.replace(/(?:^|\s)[#;].*/, ""))) {
    const last = pairs.at(-1);
    const [, key, value = ""] = /^\s*"?([^\s="]+?)"?(?:\s*=|\s*:(?=\s|$|https?:)|\s)(.*)/.exec(line) ?? [];
    if (last && /^\s+\w+:\/\//.test(line)) last[1] += line;
    else if (key) pairs.push([key, value]);
  }
  return pairs;
};

export const toml: Format = (text) => flatten(getStaticTOMLValue(parseTOML(text, { tomlVersion: "1.1" })));

export const yaml: Format = (text) => flatten(parseYaml(text, { logLevel: "error", uniqueKeys: false }));

/** An attribute is a key below its element. */
export const xml: Format = (text) => {
  const pairs: Pair[] = [];
  const path: string[] = [];
  const parser = new SaxesParser();
  const add = (value: string, ...below: string[]): void => void pairs.push([[...path, ...below].join("."), value]);
  parser.on("opentag", ({ name, attributes }) => {
    path.push(name);
    for (const [key, value] of Object.entries(attributes)) add(String(value), key);
  });
  parser.on("closetag", () => path.pop());
  parser.on("text", add);
  parser.on("cdata", add);
  parser.write(text.trimStart()).close();
  return pairs;
};

/** Gradle's settings are programs, so only an address that is spelled out after `url` or `maven` is found. */
export const gradle: Format = (text) => {
  const code = text.replace(/(?:^|\s)\/\*[\s\S]*?\*\/|(?:^|\s)\/\/.*/g, "");
  const found = code.matchAll(/(?:url|\bmaven)[\s=(]{1,20}(?:uri\s?\(\s?)?["']([^"'\n]+)/gi);
  return [...found].map(([, address = ""]) => ["url", address]);
};

function flatten(value: unknown, path: readonly string[] = []): Pair[] {
  if (typeof value === "string") return [[path.join("."), value]];
  if (Array.isArray(value)) return value.flatMap((item) => flatten(item, path));
  return Object.entries(value ?? {}).flatMap(([key, item]) => flatten(item, [...path, key]));
}
