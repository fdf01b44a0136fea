import type { AssistantMessage, Image, Message, ModelRequest } from "./contract.js";
import { readComplaint } from "./failures/complaint.js";
import { Refusal } from "./failures/refusal.js";
import { imagesOf, withoutImages } from "./images.js";
import { isObject } from "./json.js";

/**
 * Things in a request that most servers take and some refuse, with the words of the refusal. Nothing tells
 * beforehand, so a refused request is sent again without the liberty, which the connection then does not take again.
 */
const LIBERTIES = {
  /** OpenAI gives summaries to verified organisations only. */
  reasoningSummary: /reasoning\.summary|reasoning summar/i,
  encryptedReasoning: /encrypted.content.{0,40}not supported|unsupported.{0,40}\binclude\b/i,
  reasoningOff: /reasoning.effort|reasoning is mandatory|'none'|think(ing)? value|support thinking/i,
  reasoningEcho: /reasoning\w{0,8}\W.{0,60}(unsupported|not permitted|not allowed)|extra_forbidden.{0,120}reasoning/i,
  /** DeepSeek and Kimi want reasoning beside every call, even one that another model made. */
  callWithoutReasoning: /reasoning_content.{0,60}(passed back|missing)|missing.{0,20}reasoning_content/i,
  /** Mistral's models want a word from the assistant between the two. */
  userAfterTool: /role 'user' after role 'tool'|roles must alternate/i,
  streamOptions: /stream_options|include_usage/i,
  cacheKey: /prompt_cache_key/i,
} as const;

export type Liberty = keyof typeof LIBERTIES;

/** Signed reasoning is void once the account or, for Claude, any earlier message has changed. */
const VOID_SIGNATURE =
  /invalid .?signature.? in .?thinking|thinking.? blocks.{0,60}cannot be modified|invalid_encrypted_content|(corrupted|invalid) thought.signature|thought.signature is not valid/i;

/** From a model that cannot see. OpenRouter says it with a 404, and llama.cpp with a 500. */
const NO_IMAGES = /image|\bvision|multi.?modal|content.{0,30}(must be|valid|expected) (a )?string/i;

interface Lessons {
  refused: ReadonlySet<Liberty>;
  isOwn(message: AssistantMessage): boolean;
  /** With a note in place of images that were refused. */
  asSeen(message: Message): Message;
  /** True when the request can be put another way. Each lesson is learnt once, so this ends. */
  learnFrom(cause: unknown, taken: ReadonlySet<Liberty>, request: ModelRequest): boolean;
}

/** What this server has turned out not to take. */
export function newLessons(id: string): Lessons {
  const refused = new Set<Liberty>();
  const voided = new WeakSet<object>();
  const opaqueOf = ({ parts }: AssistantMessage): object[] => parts.map((part) => part.opaque).filter(isObject);
  const isOwn = (message: AssistantMessage): boolean =>
    message.origin === id && !opaqueOf(message).some((opaque) => voided.has(opaque));
  // Only the images that were sent are given up: one damaged file must not blind the model for the night.
  const unseen = new WeakSet<Image>();
  const asSeen = (message: Message): Message =>
    message.role !== "assistant" && message.images?.some((image) => unseen.has(image))
      ? withoutImages(message)
      : message;

  function learnFrom(cause: unknown, taken: ReadonlySet<Liberty>, { messages }: ModelRequest): boolean {
    if (!(cause instanceof Refusal)) return false;
    const { signs } = readComplaint(cause);
    const shown = messages.map(asSeen).flatMap(imagesOf);
    if (shown.length > 0 && cause.status !== 429 && (cause.status === 413 || NO_IMAGES.test(signs))) {
      for (const image of shown) unseen.add(image);
      return true;
    }
    if (cause.status !== 400 && cause.status !== 422) return false;
    if (VOID_SIGNATURE.test(signs)) {
      const sent = messages.flatMap((message) =>
        message.role === "assistant" && isOwn(message) ? opaqueOf(message) : [],
      );
      for (const opaque of sent) voided.add(opaque);
      return sent.length > 0;
    }
    const liberty = [...taken].find((name) => LIBERTIES[name].test(signs));
    if (liberty) refused.add(liberty);
    return liberty !== undefined;
  }
  return { refused, isOwn, asSeen, learnFrom };
}
