import type { Message, Reply } from "./contract.js";
import { toolCalls } from "./messages.js";

/** Some servers send no call ids, or the same one every time. */
export function withUniqueCallIds(reply: Reply, history: readonly Message[]): Reply {
  if (!toolCalls(reply.message).length) return reply;
  const earlier = history.flatMap((message) => (message.role === "assistant" ? toolCalls(message) : []));
  const taken = new Set(earlier.map((call) => call.id));
  const parts = reply.message.parts.map((part) => {
    if (part.type !== "tool_call") return part;
    let id = part.id;
    for (let number = taken.size; !id || taken.has(id); number++) id = numberedCallId(number);
    taken.add(id);
    return { ...part, id };
  });
  return { ...reply, message: { ...reply.message, parts } };
}

/** Nine letters and digits: the only shape that Mistral takes, and one that every other service does. */
export function numberedCallId(number: number, prefix = "call"): string {
  return prefix + String(number).padStart(9 - prefix.length, "0");
}
