import type { Part, Reply } from "../../../providers/contract.js";
import { visibleText } from "../../../providers/messages.js";
import { rewrittenText } from "./rewritten-text.js";

export const THINK_START = "<think>";
export const THINK_END = "</think>";
const CALL_START = /<(?:tool name|function|invoke name)=[^<>]*>\s*[<{]|<arg_value>|<\|tool_call_begin\|>/g;
const CALL_END = /<\/(?:tool|function|invoke|arg_value)>|<\|tool_call_end\|>/g;
/** On a line of its own, right before a call, or as GLM writes it, between two sentences. */
const UNOPENED_END = /^[ \t]*<\/think>[ \t]*$|(?<![`"'])<\/think>(?=\s*<\|?tool_call)|(?<=[.!?])<\/think>(?=\w)/m;

/** Moves a leading `<think>` block out of the visible text, so that a promise or a call inside it cannot count. */
export function separateThinking(reply: Reply): Reply {
  let text = visibleText(reply.message);
  const thoughts: Part[] = [];
  for (let split = splitTagged(text) ?? splitUnopened(text); split; split = splitTagged(text)) {
    if (split.thought.trim()) thoughts.push({ type: "reasoning", text: split.thought.trim() });
    text = split.rest.trimStart();
  }
  if (text === visibleText(reply.message)) return reply;
  const { parts } = reply.message;
  const first = parts.findIndex((part) => part.type === "text");
  const answer = rewrittenText(reply.message, text);
  const later = parts.slice(first).filter((part) => part.type !== "text");
  return {
    ...reply,
    message: { ...reply.message, parts: [...parts.slice(0, first), ...thoughts, ...answer, ...later] },
  };
}

interface Split {
  thought: string;
  rest: string;
}

function splitTagged(text: string): Split | undefined {
  const trimmed = text.trimStart();
  if (!trimmed.startsWith(THINK_START)) return undefined;
  const end = trimmed.indexOf(THINK_END);
  if (end === -1) return { thought: trimmed.slice(THINK_START.length), rest: "" };
  return { thought: trimmed.slice(THINK_START.length, end), rest: trimmed.slice(end + THINK_END.length) };
}

/** Some chat templates put the opening tag in the prompt, so that the reply holds only the closing one. */
function splitUnopened(text: string): Split | undefined {
  const closing = text.includes(THINK_END) && UNOPENED_END.exec(text);
  if (!closing) return undefined;
  const thought = text.slice(0, closing.index);
  const rest = text.slice(closing.index + closing[0].length);
  // Within a line, the tag may as well be in a string or in inline code.
  const line = thought.slice(thought.lastIndexOf("\n") + 1);
  if (/\{\s*"|<think>|^<(?!\/?tool_call)/.test(line) || line.split("`").length % 2 === 0) return undefined;
  return /^<think>/m.test(thought) || splitsFile(thought, rest) ? undefined : { thought, rest };
}

/** Whether the point between the two lies in a fence or a call, where the tag is only part of some file. */
function splitsFile(before: string, after: string): boolean {
  const count = (text: string, pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  const depth = (text: string): number => count(text, CALL_START) - count(text, CALL_END);
  if (count(before, /^ *```/gm) % 2 === 1) return true;
  return count(before, CALL_START) > 0 && (depth(before) > 0 || depth(after) < 0);
}
