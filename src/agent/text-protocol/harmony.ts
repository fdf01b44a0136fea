import type { Part, Reply, ToolDescription } from "../../../providers/contract.js";
import { toolCalls, visibleText } from "../../../providers/messages.js";
import { toCall } from "./call.js";
import { type HarmonyMessage, harmonyMessages } from "./harmony-messages.js";
import { rewrittenText } from "./rewritten-text.js";

/** Sorts a reply in Harmony, the markup of gpt-oss, into reasoning, visible text and calls. */
export function readHarmony(reply: Reply, tools: readonly ToolDescription[]): Reply {
  const text = visibleText(reply.message);
  const messages = untilResult(harmonyMessages(text, tools, "plain"));
  if (messages[0]?.channel === "plain" && messages[0].text === text.trim()) return reply;

  const said = messages.filter(({ call }) => !call);
  const hasFinal = said.some(({ channel }) => channel === "final");
  // Commentary is a remark on the way, which stands for the reply only while there is no final one.
  const shown = said.filter(({ channel }) => (hasFinal ? channel === "final" : channel !== "analysis"));
  const thoughts = said.filter((message) => !shown.includes(message));
  const native = toolCalls(reply.message);
  const asked = native.length > 0 || reply.stop === "refusal" ? [] : messages.filter(({ call }) => call);
  const whole = asked.filter(({ unclosed }) => !unclosed || reply.stop !== "length");
  const parts: Part[] = [
    ...reply.message.parts.filter(({ type }) => type !== "text" && type !== "tool_call"),
    ...thoughts.map(({ text }): Part => ({ type: "reasoning", text: text.trim() })),
    ...rewrittenText(reply.message, shown.map(({ text }) => text.trim()).join("\n\n")),
    ...native,
    ...callsIn(whole),
  ];
  const stop = whole.length > 0 && whole.length === asked.length ? "tool_calls" : reply.stop;
  return { ...reply, stop, message: { ...reply.message, parts } };
}

/** The complete calls that end reasoning, where the server took a whole reply for that. */
export function harmonyCallsEnding(reasoning: string, tools: readonly ToolDescription[]): Part[] {
  const messages = harmonyMessages(reasoning, tools, "analysis");
  const last = messages.slice(messages.findLastIndex(({ call }) => !call?.input) + 1);
  return last.every(({ text }) => /\}\s*$/.test(text)) ? callsIn(last) : [];
}

/** What follows a call and is no call or thought was written without its result. */
function untilResult(messages: HarmonyMessage[]): HarmonyMessage[] {
  const first = messages.findIndex(({ call }) => call);
  const end = messages.findIndex(
    ({ channel, call }, index) =>
      channel === "result" || (first !== -1 && index > first && !call && channel === "final"),
  );
  return end === -1 ? messages : messages.slice(0, end);
}

/** They keep no spelling of their own: gpt-oss's template refuses its tokens in the history's text. */
function callsIn(messages: HarmonyMessage[]): Part[] {
  return messages.flatMap(({ call, text }) => (call ? toCall(call, text) : []));
}
