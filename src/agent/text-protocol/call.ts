import type { ToolCall } from "../../../providers/contract.js";
import type { JsonObject } from "../../../providers/json.js";

/** A call as read from text. It is broken when `input` is missing. */
export interface Attempt {
  name: string;
  input?: JsonObject;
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

export function unclosed(text: string, name: string): Reading {
  return { attempts: [{ name }], end: text.length, unclosed: true };
}

/** Matches a sticky pattern at `index`, or searches from there with a global one. */
export function matchFrom(pattern: RegExp, text: string, index: number): (RegExpExecArray & { end: number }) | null {
  pattern.lastIndex = index;
  const match = pattern.exec(text);
  return match && Object.assign(match, { end: pattern.lastIndex });
}
