import type { ToolCall } from "../../providers/contract.js";
import { renderPrompt } from "../prompts.js";
import { MASK } from "../workspace/secrets.js";
import type { IterationContext } from "./context.js";
import type { Turn } from "./conversation.js";

/** What a built-in tool carries out. Text for a file may speak of a mask, and the file tools guard that themselves. */
const ACTED_ON: Record<string, string> = { run_command: "command", write_file: "path", edit_file: "path" };

/** Why the call must not run, if it would act on a mask in place of a secret. */
export function whyMasked({ conversation, system }: IterationContext, turn: Turn, call: ToolCall): string | undefined {
  if (!JSON.stringify(call.input ?? null).includes(MASK)) return undefined;
  if (turn.isStored) return renderPrompt("call-lost-secret");
  const acted = (call.input as Record<string, unknown>)[ACTED_ON[call.name] ?? ""];
  if (typeof acted !== "string" || !acted.includes(MASK)) return undefined;
  // A model that was shown no mask means the words themselves.
  const shown = [system, ...conversation.messages.map((message) => (message.role === "assistant" ? "" : message.text))];
  return shown.some((text) => text.includes(MASK)) ? renderPrompt("call-masked") : undefined;
}
