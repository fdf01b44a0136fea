import { type AST, ParseError, parseTOML } from "toml-eslint-parser";
import { formatCount } from "../units.js";
import { UsageError } from "../usage-error.js";
import { type KeyPath, MAX_DEPTH, tooDeep, type YamlSource } from "./yaml-source.js";

/** The parser's time grows with the square of their number. */
const MAX_KEYS = 5000;
const KEY_OR_TABLE = /[\w"'-][ \t]*=(?!=)|^[ \t]*\[/gm;

type Holder = Record<string | number, unknown>;

/** The data of a TOML file, with the line of each key. */
export function readToml(text: string, file: string): YamlSource {
  const top: Holder = Object.create(null);
  const lines = new Map<string, number>();

  function set(path: KeyPath, node: AST.TOMLNode, value: unknown): void {
    if (path.length > MAX_DEPTH) throw tooDeep(`${file}:${node.loc.start.line}`);
    let holder = top;
    for (const [index, key] of path.entries()) {
      const next = path[index + 1];
      if (holder[key] === undefined) {
        holder[key] = next === undefined ? value : typeof next === "number" ? [] : Object.create(null);
        lines.set(JSON.stringify(path.slice(0, index + 1)), node.loc.start.line);
      }
      holder = holder[key] as Holder;
    }
  }

  function visit(node: AST.TOMLTable | AST.TOMLKeyValue | AST.TOMLContentNode, path: KeyPath): void {
    if (node.type === "TOMLKeyValue")
      visit(node.value, [...path, ...node.key.keys.map((key) => (key.type === "TOMLBare" ? key.name : key.value))]);
    else if (node.type === "TOMLValue")
      set(path, node, node.value instanceof Date ? text.slice(...node.range) : node.value);
    else if (node.type === "TOMLArray") {
      set(path, node, []);
      for (const [index, item] of node.elements.entries()) visit(item, [...path, index]);
    } else {
      const table = node.type === "TOMLTable" ? node.resolvedKey : path;
      set(table, node, Object.create(null));
      for (const pair of node.body) visit(pair, table);
    }
  }

  for (const node of parse(text, file).body[0].body) visit(node, []);
  const where: YamlSource["where"] = (path = []) => {
    const found = path.map((_, index) => lines.get(JSON.stringify(path.slice(0, index + 1))));
    return `${file}:${found.findLast((line) => line !== undefined) ?? 1}`;
  };
  return { data: top, where };
}

function parse(text: string, file: string): AST.TOMLProgram {
  if ((text.match(KEY_OR_TABLE)?.length ?? 0) > MAX_KEYS)
    throw new UsageError(`${file} has more than ${formatCount(MAX_KEYS)} keys and tables. Shorten it.`);
  try {
    return parseTOML(text, { tomlVersion: "1.1" });
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep(file);
    if (!(error instanceof ParseError)) throw error;
    throw new UsageError(`${file}:${error.lineNumber}: this is not valid TOML. ${error.message}.`);
  }
}
