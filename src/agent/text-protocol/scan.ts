import type { ToolDescription } from "../../../providers/contract.js";
import { matchFrom, type Reading, unclosed } from "./call.js";
import { readFunctionTag } from "./function-tag.js";
import { readGlmCall } from "./glm-call.js";
import { readJsonCalls, readMistralCalls } from "./json-call.js";
import { readKimiCall } from "./kimi-call.js";
import { readNamedTag, readToolTag } from "./tool-tag.js";

/** Something that has the form of a call. Its span takes in the fences and wrapper tags around it. */
export interface Markup extends Reading {
  start: number;
  /** `template` is markup that a model writes only as its chat template's own call, and so never in a fence. */
  form: "protocol" | "template" | "tagged" | "json";
  fenced: boolean;
}

const WRAPPERS = "tool_calls?|function_calls";
const KIMI = String.raw`<\|tool_call(?:s?_section)?_begin\|>`;
const KIMI_HERE = new RegExp(KIMI, "y");
const TAGGED = String.raw`<tool(?:\s+name\b|>|(?:\s+n?a?m?)?(?![^]))|<(?:${WRAPPERS})>|<function=|<invoke\s+name=|\[TOOL_CALLS\]|<\|python_tag\|>|${KIMI}`;
const JSON_CALL = String.raw`(?:\[\s*)?\{\s*["'](?:name|tool|tool_calls|type|id|function|arguments|parameters)["']`;
const CALL_ANYWHERE = new RegExp(`${TAGGED}|${JSON_CALL}`);
const CALL_HERE = new RegExp(CALL_ANYWHERE, "y");
const LANDMARK = new RegExp(
  String.raw`^[ \t]*(?:(?<fence>\`{3,}|~{3,})|(?<quote>>.*)|(?<json>${JSON_CALL}))|(?<ticks>\`+)|(?<think><think>)|${TAGGED}|^<[\w-]+>`,
  "gm",
);
const FENCE_HEAD = /[\w-]*\s*(?:(?:<!--|#|\/\/).*\r?\n\s*){0,3}/y;
const WRAPPER = new RegExp(String.raw`(?:(?:<(?:${WRAPPERS})>|<\|python_tag\|>)\s*){0,3}`, "y");
const WRAPPER_END = new RegExp(String.raw`(?:\s*</(?:${WRAPPERS})>){0,3}`, "y");
const FENCE_END = /\s*(?:`{3,}|~{3,})(?![\w`~])/y;
const BETWEEN_CALLS = /\s*(?:<!--.*\r?\n\s*)?/y;
const INLINE_CODE = /(`+)(?!`).{1,2000}?(?<!`)\1(?!`)/y;
const LONGEST_FENCE = 8;

export function mayHoldCall(text: string, tools: readonly { name: string }[]): boolean {
  return CALL_ANYWHERE.test(text) || tools.some(({ name }) => text.includes(`<${name}>`));
}

/** Finds call markup in order, passing over thinking, quotations, inline code and fences that hold something else. */
export function* scan(text: string, tools: readonly ToolDescription[]): Generator<Markup> {
  let position = 0;
  for (let mark = matchFrom(LANDMARK, text, 0); mark; mark = matchFrom(LANDMARK, text, position)) {
    const { fence, quote, json, ticks, think } = mark.groups ?? {};
    if (fence) position = yield* scanFence(text, mark.index, mark.end, tools);
    else if (ticks) position = skipInlineCode(text, mark.index, ticks);
    else if (think) position = matchFrom(/<\/think>/g, text, mark.end)?.end ?? text.length;
    else if (quote) position = mark.end;
    else {
      const markup = readMarkup(text, json ? mark.end - json.length : mark.index, tools);
      position = markup.end;
      yield markup;
    }
  }
}

/** Returns where the fence ends. Calls are read before that is looked for, since their contents may hold fences. */
function* scanFence(
  text: string,
  start: number,
  markerEnd: number,
  tools: readonly ToolDescription[],
): Generator<Markup, number> {
  let position = markerEnd;
  for (let gap = matchFrom(FENCE_HEAD, text, position); gap; gap = matchFrom(BETWEEN_CALLS, text, position)) {
    if (!matchFrom(CALL_HERE, text, gap.end) && !toolUsedAsTag(text, gap.end, tools)) break;
    const markup = readMarkup(text, gap.end, tools);
    const closing = matchFrom(FENCE_END, text, markup.end);
    yield {
      ...markup,
      start: position === markerEnd ? start : position,
      end: closing?.end ?? markup.end,
      fenced: true,
    };
    if (closing) return closing.end;
    position = markup.end;
  }
  const marker = text.slice(start, markerEnd).trim().slice(0, LONGEST_FENCE);
  const closing = text.indexOf(marker, position);
  return closing === -1 ? position : closing + marker.length;
}

export function skipInlineCode(text: string, start: number, ticks: string): number {
  const after = start + ticks.length;
  const span = matchFrom(INLINE_CODE, text, start);
  if (span) return span.end;
  // Only a quoted call is followed across lines; any other lone backtick is a slip that must hide nothing.
  const closing = text.startsWith("<", after) ? text.indexOf(ticks, after) : -1;
  return closing === -1 ? after : closing + ticks.length;
}

function readMarkup(text: string, start: number, tools: readonly ToolDescription[]): Markup {
  const inner = matchFrom(WRAPPER, text, start)?.end ?? start;
  const at = (prefix: RegExp): boolean => matchFrom(prefix, text, inner) !== null;
  const found = (form: Markup["form"], reading: Reading): Markup => {
    const end = matchFrom(WRAPPER_END, text, reading.end)?.end ?? reading.end;
    return { ...reading, start, end, form, fenced: false };
  };
  if (at(/<tool(?:\s|$)/y)) return found("protocol", readToolTag(text, inner, tools));
  if (at(/<function=|<invoke\s/y)) return found("tagged", readFunctionTag(text, inner, tools));
  if (at(/\[TOOL_CALLS\]/y)) return found("tagged", readMistralCalls(text, inner + "[TOOL_CALLS]".length));
  if (at(/[[{]/y)) return found(inner > start ? "tagged" : "json", readJsonCalls(text, inner, inner > start));
  if (at(KIMI_HERE)) return found("template", readKimiCall(text, inner));
  const glm = inner > start ? readGlmCall(text, inner, tools) : undefined;
  if (glm) return found("template", glm);
  const tool = toolUsedAsTag(text, inner, tools);
  if (tool) return found("tagged", readNamedTag(text, inner, tool));
  // A bare `<tool>` or a wrapper is ordinary XML too, unless a tool's name comes next.
  const end = matchFrom(/<tool>/y, text, inner)?.end ?? inner;
  if (end === start) return found("tagged", { attempts: [], end: start + 1 });
  const named = tools.find(({ name }) => text.slice(end, end + name.length + 15).includes(name));
  return found(end > inner ? "protocol" : "tagged", named ? unclosed(text, named.name) : { attempts: [], end });
}

function toolUsedAsTag(text: string, index: number, tools: readonly ToolDescription[]): ToolDescription | undefined {
  return tools.find(({ name }) => text.startsWith(`<${name}>`, index));
}
