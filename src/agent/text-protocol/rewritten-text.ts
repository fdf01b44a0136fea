import type { AssistantMessage, Part } from "../../../providers/contract.js";

/** `text` in place of the message's own. It keeps the id or signature that ties that text to the reasoning before it. */
export function rewrittenText({ parts }: AssistantMessage, text: string): Part[] {
  const opaque = parts.find((part) => part.type === "text" && part.opaque !== undefined)?.opaque;
  if (opaque !== undefined) return [{ type: "text", text, opaque }];
  return text ? [{ type: "text", text }] : [];
}
