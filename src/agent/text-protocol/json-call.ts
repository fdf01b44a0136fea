import type { Json } from "../../../providers/contract.js";
import { isObject, parseJson } from "../../../providers/json.js";
import { type Attempt, matchFrom, type Reading } from "./call.js";

const ESCAPED: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const CALL_KEYS = ["name", "tool", "arguments", "parameters", "type", "id"];

interface JsonSpan {
  value?: Json;
  end: number;
  unclosed?: boolean;
}

/**
 * Reads the object or array after `start`. Raw line breaks and tabs in strings, a common slip, are let through.
 * One that lacks a bracket ends at the next tag or fence.
 */
export function readJson(text: string, start: number): JsonSpan {
  let source = "";
  let copied = start;
  let depth = 0;
  let inString = false;
  for (let index = start; index < text.length; index++) {
    const char = text.charAt(index);
    if (char === '"') inString = !inString;
    else if (inString && char === "\\") index++;
    else if (inString && char < " ") {
      source += text.slice(copied, index) + (ESCAPED[char] ?? char);
      copied = index + 1;
    } else if (!inString && (char === "<" || char === "`")) return { end: index };
    else if (!inString && (char === "{" || char === "[")) depth++;
    else if (!inString && (char === "}" || char === "]") && --depth === 0) {
      return { value: parseJson(source + text.slice(copied, index + 1)), end: index + 1 };
    }
  }
  return { end: text.length, unclosed: true };
}

/** Reads `{"name": ..., "arguments": ...}` or a list of them. `announced`: a marker has said that this is a call. */
export function readJsonCalls(text: string, start: number, announced: boolean): Reading {
  const { value, end, unclosed } = readJson(text, start);
  const items = [isObject(value) && value.tool_calls ? value.tool_calls : value].flat();
  const attempts = items.map((item) => toAttempt(item, announced));
  if (attempts.every((attempt) => attempt !== undefined)) return { attempts, end };
  const source = text.slice(start, end);
  const name = /["'](?:name|tool)["']\s*:\s*["']([\w.-]+)/.exec(source)?.[1];
  const isBroken = announced || (value === undefined && /["'](?:arguments|parameters)["']\s*:/.test(source));
  return { attempts: isBroken ? [{ name: name ?? "" }] : [], end, unclosed };
}

/** Reads what follows `[TOOL_CALLS]`: a list of calls, or `NAME[ARGS]{...}`. */
export function readMistralCalls(text: string, start: number): Reading {
  const head = matchFrom(/\s*([\w.-]+)(?:\[CALL_ID\]\w+)?(?:\[ARGS\])?/y, text, start);
  if (!head) return readJsonCalls(text, start, true);
  const { value, end, unclosed } = readJson(text, head.end);
  return { attempts: [{ name: head[1] ?? "", input: isObject(value) ? value : undefined }], end, unclosed };
}

function toAttempt(item: Json | undefined, announced: boolean): Attempt | undefined {
  const call = isObject(item) && isObject(item.function) ? item.function : item;
  if (!isObject(call)) return undefined;
  const name = call.name ?? call.tool;
  const given = call.arguments ?? call.parameters;
  if (typeof name !== "string") return undefined;
  // Other keys, such as a description, make it a tool's definition or plain data.
  const onlyCallKeys = Object.keys(call).every((key) => CALL_KEYS.includes(key));
  if (!announced && (given === undefined || !onlyCallKeys)) return undefined;
  if (given === undefined) return { name, input: onlyCallKeys ? {} : undefined };
  const input = typeof given === "string" ? parseJson(given) : given;
  return { name, input: isObject(input) ? input : undefined };
}
