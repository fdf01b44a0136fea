import type { AssistantMessage, Part, Reply, ToolDescription } from "../../../providers/contract.js";
import { toolCalls, visibleText } from "../../../providers/messages.js";
import { toCall } from "./call.js";
import { mayBeHarmony } from "./harmony-signs.js";
import { isPlainAction } from "./intent.js";
import { type Markup, mayHoldCall, scan } from "./scan.js";

/** A model that forgets to close its reasoning leaves its call there, and the reply empty. */
export async function recoverFromReasoning(reply: Reply, tools: readonly ToolDescription[]): Promise<Reply> {
  const { message, stop } = reply;
  if (stop === "length" || stop === "refusal" || toolCalls(message).length > 0 || visibleText(message).trim())
    return reply;
  const reasoning = reasoningOf(message);
  let calls = callsEnding(reasoning, tools);
  if (calls.length === 0 && mayBeHarmony(reasoning))
    calls = (await import("./harmony.js")).harmonyCallsEnding(reasoning, tools);
  if (calls.length === 0) return reply;
  // The reasoning may be signed, so it stays as it is.
  return { ...reply, stop: "tool_calls", message: { ...message, parts: [...message.parts, ...calls] } };
}

export function reasoningHoldsCall(message: AssistantMessage, toolNames: readonly string[]): boolean {
  const reasoning = reasoningOf(message);
  const tools = toolNames.map((name) => ({ name }));
  return mayHoldCall(reasoning, tools) || reasoning.includes("to=functions.");
}

function reasoningOf({ parts }: AssistantMessage): string {
  return parts.flatMap((part) => (part.type === "reasoning" ? part.text : [])).join("\n\n");
}

function callsEnding(text: string, tools: readonly ToolDescription[]): Part[] {
  const last: Markup[] = [];
  let start = text.length;
  for (const markup of [...scan(text, tools)].reverse()) {
    if (markup.attempts.length === 0 || text.slice(markup.end, start).trim()) break;
    last.unshift(markup);
    start = markup.start;
  }
  if (!isPlainAction(last, { before: text.slice(0, start), after: "" }, tools)) return [];
  return last.flatMap(({ attempts }) => attempts.map((attempt) => toCall(attempt, "")));
}
