import type { Message, ModelRequest } from "../../providers/contract.js";
import { imagesOf } from "../../providers/images.js";
import { renderPrompt } from "../prompts.js";
import { type Conversation, STUB_ABOVE_CHARS } from "./conversation.js";

const CHARS_PER_TOKEN = 3.5;
const MAX_RESULT_CHARS = 64_000;
/** Services scale an image down to about this. */
const IMAGE_TOKENS = 1600;
// Past about these, services refuse the whole request.
const MOST_IMAGES = 20;
const MOST_IMAGE_CHARS = 16_000_000;

// Shares of the window. Every trim costs the prompt cache, so trim late and free a lot.
const TRIM_ABOVE = 0.75;
const RESULTS_KEPT = 0.2;
const WORTH_FREEING = 0.1;
const ONE_RESULT = 0.25;

export function estimateTokens(chars: number): number {
  return Math.ceil(chars / CHARS_PER_TOKEN);
}

export function charsOf(messages: readonly Message[]): number {
  let chars = 0;
  for (const message of messages) {
    if (message.role !== "assistant")
      chars += message.text.length + imagesOf(message).length * IMAGE_TOKENS * CHARS_PER_TOKEN;
    else {
      for (const part of message.parts) {
        if (part.type === "tool_call") chars += JSON.stringify(part.input).length;
        else if (part.type !== "native") chars += part.text.length;
      }
    }
  }
  return chars;
}

export function requestChars({ system, messages, tools }: ModelRequest): number {
  return system.length + JSON.stringify(tools).length + charsOf(messages);
}

/** How many of the first messages should lose their tool results, when the window is filling and that would help. */
export function planTrim({ measured }: Conversation, request: ModelRequest, window: number): number | undefined {
  const { messages } = request;
  const tokens = measured
    ? measured.tokens + estimateTokens(charsOf(messages.slice(measured.messages)))
    : estimateTokens(requestChars(request));
  if (tokens < window * TRIM_ABOVE) return undefined;

  const unread = messages.findLastIndex((message) => message.role === "assistant");
  let [kept, freed, count] = [0, 0, 0];
  for (let index = messages.length - 1; index >= 0; index--) {
    const message = messages[index];
    if (message?.role !== "tool" || charsOf([message]) <= STUB_ABOVE_CHARS) continue;
    const size = estimateTokens(charsOf([message]));
    if (index > unread || (count === 0 && kept + size <= window * RESULTS_KEPT)) kept += size;
    else {
      freed += size;
      count ||= index + 1;
    }
  }
  return freed >= window * WORTH_FREEING ? count : undefined;
}

/** Likewise, when there are more images than one request may hold. The newest, up to half the limit, are kept. */
export function planImageTrim(messages: readonly Message[]): number | undefined {
  const lastOver = (share: number): number => {
    let [count, chars] = [0, 0];
    return messages.findLastIndex((message) => {
      count += imagesOf(message).length;
      for (const { data } of imagesOf(message)) chars += data.length;
      return count > MOST_IMAGES * share || chars > MOST_IMAGE_CHARS * share;
    });
  };
  return lastOver(1) < 0 ? undefined : lastOver(0.5) + 1;
}

/** The most that one tool result, or the notes, may take. */
export function shareOfWindow(window: number | undefined, most: number): number {
  return window ? Math.min(most, Math.floor(window * ONE_RESULT * CHARS_PER_TOKEN)) : most;
}

export function fitResult(text: string, window: number | undefined): string {
  return keepEnds(text, shareOfWindow(window, MAX_RESULT_CHARS), "result-gap");
}

/** Keeps the start and the end of a long text, with a note in between that says how much is missing. */
export function keepEnds(text: string, limit: number, gapTemplate: string): string {
  if (text.length <= limit) return text;
  const half = Math.floor(limit / 2);
  const gap = renderPrompt(gapTemplate, { count: text.length - 2 * half });
  return `${text.slice(0, half)}\n${gap}\n${text.slice(text.length - half)}`.toWellFormed();
}
