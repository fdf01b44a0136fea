import { isObject } from "../../../providers/json.js";
import { matchFrom, type Reading, unclosed } from "./call.js";
import { readJson } from "./json-call.js";

const OPENING =
  /(?:<\|tool_calls?_section_begin\|>\s*)?<\|tool_call_begin\|>\s*(?:functions\.)?([\w.-]+)(?::\d+)?\s*(?:<\|tool_call_argument_begin\|>\s*)?/y;
const EMPTY_SECTION = /<\|tool_calls?_section_begin\|>\s*<\|tool_calls?_section_end\|>/y;
const CLOSING = /\s*(?=<\|tool_call)(?:<\|tool_call_end\|>)?(?:\s*<\|tool_calls?_section_end\|>)?|\s*$/y;

/** Reads one call of Kimi K2's, `<|tool_call_begin|>functions.NAME:0<|tool_call_argument_begin|>{...}<|tool_call_end|>`. */
export function readKimiCall(text: string, start: number): Reading {
  const opening = matchFrom(OPENING, text, start);
  if (!opening) {
    const cutOff = matchFrom(/(?:<\|\w+\|>\s*){1,2}(?:<[|\w]*)?$/y, text, start);
    const end = matchFrom(EMPTY_SECTION, text, start)?.end ?? start + 1;
    return cutOff ? unclosed(text, "") : { attempts: [], end };
  }
  const name = opening[1] ?? "";
  const isBare = text.startsWith("<|tool_call_end|>", opening.end);
  // Without arguments or an end, the tokens are only being spoken of.
  if (!isBare && !opening[0].includes("argument_begin") && /[^{<]/.test(text.charAt(opening.end)))
    return { attempts: [], end: opening.end };
  const { value, end } = isBare ? { value: {}, end: opening.end } : readJson(text, opening.end);
  const closing = matchFrom(CLOSING, text, end);
  if (!closing || (value === undefined && !closing[0])) return unclosed(text, name);
  const input = isObject(value) ? value : undefined;
  return { attempts: [{ name, input, idPrefix: `functions.${name}:` }], end: closing.end };
}
