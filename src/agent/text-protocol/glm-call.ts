import type { ToolDescription } from "../../../providers/contract.js";
import { typedInput } from "./arguments.js";
import { matchFrom, type Reading, unclosed } from "./call.js";

const NAME = /([\w.-]+)\s*(?=<arg_key>|(<\/tool_call>))/y;
const KEY = /\s*<arg_key>\s*([^<>]*?)\s*<\/arg_key>\s*<arg_value>/y;
const VALUE_EDGE = /(<\/arg_key>\s*<arg_value>)|<\/arg_value>(?=\s*(?:<arg_key>|<\/tool_call>|$))/g;

/** Reads what follows GLM's `<tool_call>`: `NAME<arg_key>KEY</arg_key><arg_value>VALUE</arg_value>`. */
export function readGlmCall(text: string, start: number, tools: readonly ToolDescription[]): Reading | undefined {
  const head = matchFrom(NAME, text, start);
  const name = head?.[1] ?? "";
  const tool = tools.find((offered) => offered.name === name);
  // One word between the tags is ordinary XML too.
  if (!head || (head[2] && !tool)) return undefined;
  const raw = new Map<string, string>();
  let position = head.end;
  for (let key = matchFrom(KEY, text, position); key; key = matchFrom(KEY, text, position)) {
    const end = findValueEnd(text, key.end);
    if (end === -1 || raw.has(key[1] ?? "")) return unclosed(text, name);
    raw.set(key[1] ?? "", text.slice(key.end, end));
    position = end + "</arg_value>".length;
  }
  // GLM's template puts nothing around a value, so its line breaks are its own.
  const attempts = [{ name, input: typedInput(raw, tool, { exact: true }) }];
  if (matchFrom(/\s*<\/tool_call>/y, text, position)) return { attempts, end: position };
  return text.slice(position).trim() ? unclosed(text, name) : { attempts, end: text.length, unclosed: true };
}

/** Values are raw, so the arguments of an example call inside one are passed over. */
function findValueEnd(text: string, start: number): number {
  let depth = 0;
  for (let edge = matchFrom(VALUE_EDGE, text, start); edge; edge = matchFrom(VALUE_EDGE, text, edge.end)) {
    if (edge[1]) depth++;
    else if (depth-- === 0) return edge.index;
  }
  return -1;
}
