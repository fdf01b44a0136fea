// OpenAI's own form of apply_patch, which GPT-5.1 and later models are trained on. It spares them escaping a patch
// as JSON. Each call is one operation on one file, and the runtime's tool takes that as its input.

import type { ResponseInputItem } from "openai/resources/responses/responses";
import type { Exchange } from "../adapter.js";
import type { Part, ToolCall, ToolDescription, ToolMessage } from "../contract.js";
import { isObject } from "../json.js";

export const PATCH_TOOL = "apply_patch";
const KNOWS_IT = /^gpt-(?:5\.[1-9]|[6-9]|\d\d+(?:\.|$))/;

/** A program's own tool may have the same name, and stays a function. */
export function isNative({ name, description }: ToolDescription, { provider, model, mayUse }: Exchange): boolean {
  const isBuiltIn = name === PATCH_TOOL && description.startsWith("Apply a V4A patch, whole or not at all");
  return isBuiltIn && provider === "openai" && KNOWS_IT.test(model) && !model.includes("-chat") && mayUse("patchTool");
}

export function wasNative(part: Part): part is Part & ToolCall {
  return part.type === "tool_call" && isObject(part.opaque) && part.opaque.type === "apply_patch_call";
}

export function toPatchCall({ id: call_id, input }: ToolCall, id: string | undefined): ResponseInputItem {
  const operation = input as unknown as ResponseInputItem.ApplyPatchCall["operation"];
  return { type: "apply_patch_call", id, call_id, status: "completed", operation };
}

export function toPatchOutput({ callId, text, isError }: ToolMessage): ResponseInputItem {
  return { type: "apply_patch_call_output", call_id: callId, status: isError ? "failed" : "completed", output: text };
}
