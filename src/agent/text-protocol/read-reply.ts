import type { Message, Reply, ToolDescription } from "../../../providers/contract.js";
import { toolCalls, visibleText } from "../../../providers/messages.js";
import { mendCallNames } from "./call-names.js";
import { mayBeHarmony } from "./harmony-signs.js";
import type { Protocol } from "./intent.js";
import { recoverFromReasoning } from "./reasoning-calls.js";
import { recoverCalls } from "./recover.js";
import { separateThinking } from "./thinking.js";

/** Finds the reasoning and the calls that a server left in a reply as markup. */
export async function readReply(
  raw: Reply,
  { messages, tools }: { messages: readonly Message[]; tools: readonly ToolDescription[] },
  protocol: Protocol,
): Promise<Reply> {
  let reply = separateThinking(mendCallNames(raw, tools));
  if (mayBeHarmony(visibleText(reply.message))) reply = (await import("./harmony.js")).readHarmony(reply, tools);
  return numberCalls(await recoverFromReasoning(recoverCalls(reply, tools, protocol), tools), messages);
}

/** Kimi's ids count the conversation's calls. */
function numberCalls(reply: Reply, history: readonly Message[]): Reply {
  let count = history.flatMap((message) => (message.role === "assistant" ? toolCalls(message) : [])).length;
  const parts = reply.message.parts.map((part) =>
    part.type === "tool_call" && /^functions\..*:$/.test(part.id) ? { ...part, id: `${part.id}${count++}` } : part,
  );
  return { ...reply, message: { ...reply.message, parts } };
}
