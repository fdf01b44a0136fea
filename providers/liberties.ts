import type { AssistantMessage, ModelRequest } from "./contract.js";
import { readComplaint } from "./failures/complaint.js";
import { Refusal } from "./failures/refusal.js";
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
  /invalid .?signature.? in .?thinking|invalid_encrypted_content|(corrupted|invalid) thought.signature|thought.signature is not valid/i;

interface Lessons {
  refused: ReadonlySet<Liberty>;
  isOwn(message: AssistantMessage): boolean;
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

  function learnFrom(cause: unknown, taken: ReadonlySet<Liberty>, { messages }: ModelRequest): boolean {
    if (!(cause instanceof Refusal) || (cause.status !== 400 && cause.status !== 422)) return false;
    const { signs } = readComplaint(cause);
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
  return { refused, isOwn, learnFrom };
}
