import type { ToolCall } from "../../../providers/contract.js";
import type { JsonObject } from "../../../providers/json.js";

/** A call as read from text. It is broken when `input` is missing. */
export interface Attempt {
  name: string;
  input?: JsonObject;
  /** Kimi's template shows a past call by its id alone, so the id must name the tool. A number is added later. */
  idPrefix?: string;
}

/** What a reader made of the markup that runs up to `end`. No attempts: it was not a call after all. */
export interface Reading {
  attempts: Attempt[];
  end: number;
  /** The markup never ended, so it takes the rest of the text. */
  unclosed?: boolean;
}

/** `written` is the model's own spelling of the call. It is not in `opaque`, which belongs to the adapters. */
export type WrittenCall = ToolCall & { written?: string };

/** `source` is what the model wrote, to be shown to it if the call is broken. */
export function toCall({ name, input, idPrefix }: Attempt, source: string): ToolCall {
  return {
    type: "tool_call",
    // Nine letters and digits, and a plain name: the strictest service accepts them after a fallback.
    id: idPrefix ?? Buffer.from(crypto.getRandomValues(new Uint8Array(9)).map((byte) => 97 + (byte % 26))).toString(),
    name: name.replace(/[^\w-]/g, "_").slice(0, 64) || "unnamed",
    input: input ?? {},
    ...(input ? {} : { unparsed: source.trim() }),
  };
}

export function unclosed(text: string, name: string): Reading {
  return { attempts: [{ name }], end: text.length, unclosed: true };
}

/** Matches a sticky pattern at `index`, or searches from there with a global one. */
export function matchFrom(pattern: RegExp, text: string, index: number): (RegExpExecArray & { end: number }) | null {
  pattern.lastIndex = index;
  const match = pattern.exec(text);
  return match && Object.assign(match, { end: pattern.lastIndex });
}
