import type { ToolDescription } from "../../../providers/contract.js";
import { isObject } from "../../../providers/json.js";
import { parametersOf, requiredOf, typedInput } from "./arguments.js";
import { matchFrom, type Reading, unclosed } from "./call.js";
import { readJson } from "./json-call.js";

const OPENING = /<tool\s+name\s*=\s*["']?([\w.:-]+)["']?((?:\s+[\w-]+="[^"]*")*)\s*(\/?)>/y;
const ARGUMENT = /\s*<([^\s<>/]+)\s?(\/?)>/y;
/** A closing tag that is followed by a quote or the like sits in a string literal of the content. */
const CLOSING = /\s*<\/tool>(?!["'\\/),;]|`(?!``))/y;
const TAG = /<tool\s+name\b|<\/?[^\s<>/]+>/g;

/** Reads the protocol's own form, `<tool name="NAME"><ARGUMENT>value</ARGUMENT></tool>`. */
export function readToolTag(text: string, start: number, tools: readonly ToolDescription[]): Reading {
  const opening = matchFrom(OPENING, text, start);
  if (!opening) {
    const head = text.slice(start, start + 100);
    return unclosed(text, tools.find((tool) => head.includes(tool.name))?.name ?? "");
  }
  const [, name = "", attributes = "", selfClosing] = opening;
  const tool = tools.find((offered) => offered.name === name);
  const raw = new Map([...attributes.matchAll(/([\w-]+)="([^"]*)"/g)].map(([, key = "", value = ""]) => [key, value]));
  if (!selfClosing && matchFrom(/\s*\{/y, text, opening.end)) return readJsonBody(text, opening.end, name);
  const end = selfClosing ? opening.end : readArguments(text, opening.end, Object.keys(parametersOf(tool)), raw);
  return end === undefined ? unclosed(text, name) : { attempts: [{ name, input: typedInput(raw, tool) }], end };
}

/** Reads the tool's name used as the tag, around its arguments or around the value of its only required one. */
export function readNamedTag(text: string, start: number, tool: ToolDescription): Reading {
  const { name } = tool;
  const closing = text.indexOf(`</${name}>`, start);
  if (closing === -1) return unclosed(text, name);
  const end = closing + `</${name}>`.length;
  const body = text.slice(start + `<${name}>`.length, closing);
  const [only, ...others] = requiredOf(tool);
  const isBare = only !== undefined && others.length === 0 && !/^\s*[<{]/.test(body);
  const call = `<tool name="${name}">${isBare ? `<${only}>${body}</${only}>` : body}</tool>`;
  return { attempts: readToolTag(call, 0, [tool]).attempts, end };
}

function readJsonBody(text: string, start: number, name: string): Reading {
  const { value, end } = readJson(text, start);
  const closing = matchFrom(CLOSING, text, end);
  return closing && isObject(value) ? { attempts: [{ name, input: value }], end: closing.end } : unclosed(text, name);
}

/** Adds the arguments to `raw` and returns where the call ends, if it does. */
function readArguments(text: string, start: number, known: string[], raw: Map<string, string>): number | undefined {
  let position = start;
  for (;;) {
    const closing = matchFrom(CLOSING, text, position);
    if (closing) return closing.end;
    const tag = matchFrom(ARGUMENT, text, position);
    const name = tag?.[1];
    if (!tag || !name || raw.has(name)) return undefined;
    const closingTag = tag[2] ? "" : `</${name}>`;
    const expected = known.filter((other) => other !== name && !raw.has(other));
    const isKnown = closingTag !== "" && known.includes(name);
    const end = isKnown ? findValueEnd(text, tag.end, name, expected) : text.indexOf(closingTag, tag.end);
    if (end === -1) return undefined;
    raw.set(name, text.slice(tag.end, end));
    position = end + closingTag.length;
  }
}

/**
 * Values are raw, so a closing tag ends one only where the call can go on: before an `expected` argument, or before
 * `</tool>`. Closing tags of example calls inside the value do not count, and of several ends before the next call
 * the last is the real one. Returns -1 if there is none, or if the argument is given twice.
 */
function findValueEnd(text: string, start: number, name: string, expected: string[]): number {
  let end = -1;
  // The end if an argument that the tool does not have comes next, and nothing better turns up within the call.
  let fallback = -1;
  let passedCallEnd = false;
  let inExample = false;
  let exampleValues = 0;
  let isFirst = true;
  for (let tag = matchFrom(TAG, text, start); tag; tag = matchFrom(TAG, text, tag.end), isFirst = false) {
    if (!tag[0].endsWith(">")) {
      if (end !== -1 || (fallback !== -1 && passedCallEnd)) break;
      inExample = true;
    } else if (tag[0] === "</tool>") {
      passedCallEnd = true;
      inExample = false;
    } else if (tag[0] === `<${name}>` && inExample) {
      exampleValues++;
      inExample = false;
    } else if (tag[0] === `</${name}>`) {
      const next = matchFrom(ARGUMENT, text, tag.end)?.[1];
      if (exampleValues > 0) exampleValues--;
      else if (next && expected.includes(next)) return tag.index;
      else if (next === name && isFirst) return -1;
      else if (matchFrom(CLOSING, text, tag.end)) end = tag.index;
      else if (next && isFirst) fallback = tag.index;
    }
  }
  return end === -1 ? fallback : end;
}
