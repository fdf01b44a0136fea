import type { CST, Node } from "yaml";
import { isRecord } from "../plain-value.js";
import { abbreviate, formatCount } from "../units.js";
import { UsageError } from "../usage-error.js";
import { Composer, isAlias, isMap, isNode, isScalar, isSeq, Lexer, LineCounter, Parser } from "./yaml-library.js";

export const MAX_YAML_BYTES = 512 * 1024;
export const MAX_DEPTH = 32;
/** Values and characters, once every alias is written out. */
const MAX_WEIGHT = 2 * MAX_YAML_BYTES;

/** Keys and list positions, from the top of the file. */
export type KeyPath = readonly (string | number)[];

export interface YamlSource {
  /** Undefined for a file that holds nothing. */
  data: unknown;
  /** "FILE:LINE" of the deepest part of the path that exists, or of the first `text` from there on. */
  where(path?: KeyPath, text?: string): string;
}

/**
 * With "failsafe" every value stays text until its reader parses it, so "model: 4.10" and "check: true" mean what they
 * say. With "core", numbers, booleans and null are what YAML makes of them.
 */
export function readYaml(text: string, file: string, schema: "failsafe" | "core" = "failsafe"): YamlSource {
  if (text.length > MAX_YAML_BYTES)
    throw new UsageError(`${file} is larger than ${formatCount(MAX_YAML_BYTES)} bytes. Shorten it.`);
  const lines = new LineCounter();
  const at = (offset = 0): string => `${file}:${lines.linePos(offset).line}`;
  // The library's own search for repeated keys takes quadratic time.
  const composer = new Composer({ schema, uniqueKeys: false });
  const documents = [...composer.compose(tokenize(text, lines, at))];
  const problem = documents.flatMap(({ errors }) => errors)[0];
  if (problem) {
    const [offset] = problem.pos;
    const cause = pastingSlip(text.slice(offset).split("\n", 1).join("")) ?? `${problem.message}.`;
    throw new UsageError(`${at(offset)}: this is not valid YAML. ${cause}`);
  }
  const [top, second] = documents.map(({ contents }) => contents).filter((node) => !(isScalar(node) && !node.source));
  if (second) throw new UsageError(`${at(second.range[0])}: a second YAML document begins. Remove the "---" above it.`);
  const where: YamlSource["where"] = (path = [], sought = "") => {
    const offset = offsetOf(top, path) ?? 0;
    return at(Math.max(offset, text.indexOf(sought, offset)));
  };
  return { data: top ? toData(top, at) : undefined, where };
}

/** What copying from a web page or a chat leaves behind. The parser's own words for these do not help. */
function pastingSlip(line: string): string | undefined {
  if (line.startsWith("```")) return "Remove the ``` lines around it.";
  return /:\u00a0/.test(line) ? "A no-break space follows the colon. Type a plain space there." : undefined;
}

type Locate = (offset?: number) => string;

function* tokenize(text: string, lines: LineCounter, at: Locate): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > MAX_DEPTH + 2) throw tooDeep(at(parser.offset));
  }
  yield* parser.end();
}

export function tooDeep(place: string): UsageError {
  return new UsageError(`${place}: this is nested more than ${MAX_DEPTH} levels deep. Flatten it.`);
}

function toData(top: Node, at: Locate): unknown {
  const anchors = new Map<string, { value: unknown; weight: number; height: number }>();
  let weight = 0;
  let deepest = 0;
  const place = (node: unknown): string => at(isNode(node) ? node.range?.[0] : 0);

  function visit(node: unknown, depth: number): unknown {
    if (isAlias(node)) {
      const anchor = anchors.get(node.source);
      if (!anchor) {
        const name = abbreviate(node.source, 60);
        throw new UsageError(`${place(node)}: no &${name} ends before *${name}. If this is text, put it in quotes.`);
      }
      weight += anchor.weight;
      deepest = Math.max(deepest, depth + anchor.height);
      if (deepest > MAX_DEPTH) throw tooDeep(place(node));
      if (weight <= MAX_WEIGHT) return anchor.value;
      throw new UsageError(
        `${place(node)}: the aliases expand to more than ${formatCount(MAX_WEIGHT)} characters. Use fewer of them.`,
      );
    }
    const before = { weight, deepest };
    deepest = depth;
    weight += 1 + (isScalar(node) ? (node.source?.length ?? 0) : 0);
    const value = isSeq(node) ? node.items.map((item) => visit(item, depth + 1)) : visitOther(node, depth);
    if (isNode(node) && node.anchor)
      anchors.set(node.anchor, { value, weight: weight - before.weight, height: deepest - depth });
    deepest = Math.max(deepest, before.deepest);
    return value;
  }

  function visitOther(node: unknown, depth: number): unknown {
    if (!isMap(node)) return isScalar(node) ? node.value : null;
    const own = new Map<string, unknown>();
    const merged: object[] = [];
    for (const pair of node.items) {
      const key = visit(pair.key, depth + 1);
      if (typeof key === "object" && key !== null)
        throw new UsageError(`${place(pair.key)}: a key must be text. If the value begins with "{", put it in quotes.`);
      const name = String(key);
      if (own.has(name)) throw new UsageError(`${place(pair.key)}: ${abbreviate(name, 60)} is set twice. Keep one.`);
      const value = visit(pair.value, depth + 1);
      if (name === "<<" && [value].flat().every(isRecord)) merged.push(...([value].flat() as object[]));
      else own.set(name, value);
    }
    return Object.fromEntries([...merged.reverse().flatMap(Object.entries), ...own]);
  }

  return visit(top, 0);
}

function offsetOf(top: unknown, path: KeyPath): number | undefined {
  let [node, start] = [top, top];
  for (const key of path) {
    const pair = isMap(node) ? node.items.find((item) => String(item.key) === String(key)) : undefined;
    const item = isSeq(node) ? node.items[Number(key)] : undefined;
    if (!pair && !item) break;
    [node, start] = pair ? [pair.value, pair.key] : [item, item];
  }
  return isNode(start) ? start.range?.[0] : 0;
}
