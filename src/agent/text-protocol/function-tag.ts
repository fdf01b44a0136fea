import type { ToolDescription } from "../../../providers/contract.js";
import { isObject } from "../../../providers/json.js";
import { typedInput } from "./arguments.js";
import { matchFrom, type Reading, unclosed } from "./call.js";
import { readJson } from "./json-call.js";

const OPENING = /<(?:function=|invoke\s+name=)["']?([\w.:-]*)["']?\s*>?/y;
const PARAMETER = /\s*<parameter(?:=|\s+name=)["']?([\w.-]+)["']?(?: string="\w+")?>/y;
const PARAMETER_END = /<\/parameter>(?=\s*(?:<parameter[=\s]|<\/(?:function|invoke)>))/g;
const CLOSING = /\s*<\/(?:function|invoke)>/y;

/** Reads `<function=NAME><parameter=KEY>`, `<function=NAME>{...}` and `<invoke name="NAME"><parameter name="KEY">`. */
export function readFunctionTag(text: string, start: number, tools: readonly ToolDescription[]): Reading {
  const opening = matchFrom(OPENING, text, start);
  const name = opening?.[1] ?? "";
  let position = opening?.end ?? start;
  if (matchFrom(/\s*\{/y, text, position)) {
    const { value, ...span } = readJson(text, position);
    const end = matchFrom(CLOSING, text, span.end)?.end ?? span.end;
    return { ...span, attempts: [{ name, input: isObject(value) ? value : undefined }], end };
  }
  const raw = new Map<string, string>();
  for (let tag = matchFrom(PARAMETER, text, position); tag; tag = matchFrom(PARAMETER, text, position)) {
    const valueEnd = matchFrom(PARAMETER_END, text, tag.end);
    if (!valueEnd || raw.has(tag[1] ?? "")) return unclosed(text, name);
    raw.set(tag[1] ?? "", text.slice(tag.end, valueEnd.index));
    position = valueEnd.end;
  }
  const closing = matchFrom(CLOSING, text, position);
  if (!closing) return unclosed(text, name);
  const tool = tools.find((offered) => offered.name === name);
  return { attempts: [{ name, input: typedInput(raw, tool) }], end: closing.end };
}
