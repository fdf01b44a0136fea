import type { AssistantMessage, Message, Part, ToolMessage } from "../../../providers/contract.js";
import { isObject } from "../../../providers/json.js";
import { renderPrompt } from "../../prompts.js";
import { writeValue } from "./arguments.js";
import type { WrittenCall } from "./call.js";
import { rewrittenText } from "./rewritten-text.js";

/** The conversation without native calls or results. Turns alternate, as many chat templates demand. */
export function historyAsText(messages: readonly Message[]): Message[] {
  const result: Message[] = [];
  for (const [index, message] of messages.entries()) {
    if (message.role === "assistant") {
      result.push(callsAsText(message));
      continue;
    }
    let text = message.role === "tool" ? writeResult(message) : message.text;
    const endsTurn = (messages[index + 1]?.role ?? "assistant") === "assistant";
    // Given a bare result, a small model writes the same call again.
    if (message.role === "tool" && endsTurn) text += `\n\n${renderPrompt("text-protocol-next")}`;
    const last = result.at(-1);
    if (last?.role === "user") last.text += `\n\n${text}`;
    else result.push({ role: "user", text });
    const holder = result.at(-1);
    if (message.images && holder?.role === "user") holder.images = [...(holder.images ?? []), ...message.images];
  }
  return result;
}

function callsAsText(message: AssistantMessage): AssistantMessage {
  if (!message.parts.some((part) => part.type === "tool_call")) return message;
  const kept: Part[] = [];
  let text = "";
  for (const part of message.parts) {
    if (part.type === "text") text += part.text;
    else if (part.type === "tool_call") text += (part as WrittenCall).written ?? (text && "\n") + writeCall(part);
    else kept.push(part);
  }
  return { ...message, parts: [...kept, ...rewrittenText(message, text)] };
}

export function writeCall({ name, input, unparsed }: Pick<WrittenCall, "name" | "input" | "unparsed">): string {
  const entries = Object.entries(isObject(input) ? input : {});
  const lines = entries.map(([key, value]) => `<${key}>${writeValue(key, value)}</${key}>`);
  return [`<tool name="${name}">`, ...(unparsed === undefined ? lines : [unparsed]), "</tool>"].join("\n");
}

function writeResult({ name, text, isError }: ToolMessage): string {
  return `<result name="${name}"${isError ? ' error="true"' : ""}>\n${text}\n</result>`;
}
