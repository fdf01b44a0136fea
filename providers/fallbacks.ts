import type { AssistantMessage, Image, Message, ModelRequest, Reasoning } from "./contract.js";
import { readErrorDetails } from "./failures/details.js";
import { ServiceError } from "./failures/service-error.js";
import { imagesOf, withoutImages } from "./images.js";
import { isObject } from "./json.js";

/**
 * Things in a request that most servers take and some refuse, with the words of the refusal. Nothing tells
 * beforehand, so a refused request is sent again without the feature, which the connection then does not use again.
 */
const OPTIONAL_FEATURES = {
  /** OpenAI gives summaries to verified organisations only. */
  reasoningSummary: /reasoning\.summary|reasoning summar|parameter: 'reasoning'/i,
  encryptedReasoning: /encrypted.content.{0,40}not supported|unsupported.{0,40}\binclude\b/i,
  reasoningOff: /reasoning.effort|reasoning is mandatory|'none'|think(ing)? value|support thinking/i,
  reasoningEcho:
    /reasoning(?!.effort)\w{0,8}\W.{0,60}(unsupported|not permitted|not allowed)|extra_forbidden.{0,120}reasoning(?!.effort)/i,
  /** DeepSeek and Kimi want reasoning beside every call, even one that another model made. */
  callWithoutReasoning: /reasoning_content.{0,60}(passed back|missing)|missing.{0,20}reasoning_content/i,
  /** Mistral's models want a word from the assistant between the two. */
  userAfterTool: /role 'user' after role 'tool'|roles must alternate/i,
  streamOptions: /stream_options|include_usage/i,
  cacheKey: /prompt_cache_key/i,
  patchTool: /apply_patch|tools\W{1,2}\d+\W{1,2}(type|name)/i,
  /** OpenAI's reasoning models know the output limit as `max_completion_tokens` only. */
  maxTokens:
    /use \W?max_completion_tokens|max_tokens\W{0,2} is (not |un)supported|unsupported param\w*: \W?max_tokens/i,
  flexTier: /service.?tier|\bflex\b/i,
  cacheBreakpoints: /prompt_cache_breakpoint/i,
  hourCache: /\bttl\b/i,
  /** Bedrock and some gateways check a tool's fields against an older list. */
  eagerInput: /eager.?input.?streaming|tools\W{1,2}\d+\b.{0,40}(extra|unknown|additional) (input|field|propert)/i,
  imagesInResults: /multimodal function response|function_?response\W.{0,20}parts|parts\W.{0,80}function_?response/i,
} as const;

export type OptionalFeature = keyof typeof OPTIONAL_FEATURES;

/** From a model that lacks the level, or cannot reason at all. */
const NO_SUCH_EFFORT =
  /effort|thinking.?(level|budget|config)|think(ing)? value|support (thinking|reasoning)|(thinking|reasoning)\W.{0,40}(not (supported|enabled|permitted)|unsupported)|(unknown|unsupported|unrecognized).{0,40}(thinking|reasoning)\b/i;

/** What a request held that the server may refuse. */
export interface Tried {
  features: ReadonlySet<OptionalFeature>;
  reasoning?: Reasoning;
}

/** Signed reasoning is invalid once the account or, for Claude, any earlier message has changed. */
const INVALID_SIGNATURE =
  /invalid .?signature.? in .?thinking|thinking.? blocks.{0,60}cannot be modified|invalid_encrypted_content|(corrupted|invalid) thought.signature|thought.signature is not valid/i;

/** From a model that cannot see. OpenRouter says it with a 404, and llama.cpp with a 500. */
const NO_IMAGES = /image|\bvision|multi.?modal|content.{0,30}(must be|valid|expected) (a )?string/i;

interface Fallbacks {
  refused: ReadonlySet<OptionalFeature>;
  refusedEfforts: ReadonlySet<Reasoning>;
  isOwn(message: AssistantMessage): boolean;
  /** With a note in place of images that were refused. */
  asSent(message: Message): Message;
  /** True when the request can be put another way. Each fallback is taken once, so this ends. */
  fallBack(cause: unknown, tried: Tried, request: ModelRequest): boolean;
}

/** What this server has turned out not to take. */
export function createFallbacks(id: string): Fallbacks {
  const refused = new Set<OptionalFeature>();
  const refusedEfforts = new Set<Reasoning>();
  const invalidated = new WeakSet<object>();
  const opaqueOf = ({ parts }: AssistantMessage): object[] => parts.map((part) => part.opaque).filter(isObject);
  const isOwn = (message: AssistantMessage): boolean =>
    message.origin === id && !opaqueOf(message).some((opaque) => invalidated.has(opaque));
  // Only the images that were sent are given up: one damaged file must not blind the model for the night.
  const refusedImages = new WeakSet<Image>();
  const asSent = (message: Message): Message =>
    message.role !== "assistant" && message.images?.some((image) => refusedImages.has(image))
      ? withoutImages(message)
      : message;

  function fallBack(cause: unknown, tried: Tried, { messages }: ModelRequest): boolean {
    if (!(cause instanceof ServiceError)) return false;
    const { fullText, refusal } = readErrorDetails(cause);
    if (refusal) return false;
    // The images are still taken in another place.
    if (tried.features.has("imagesInResults") && giveUp({ features: new Set(["imagesInResults"]) }, fullText))
      return true;
    const shown = messages.map(asSent).flatMap(imagesOf);
    if (shown.length > 0 && cause.status !== 429 && (cause.status === 413 || NO_IMAGES.test(fullText))) {
      for (const image of shown) refusedImages.add(image);
      return true;
    }
    // OpenRouter answers 404 when no host of the model has what was asked for.
    if (cause.status === 404 && tried.features.has("flexTier"))
      return giveUp({ features: new Set(["flexTier"]) }, fullText);
    if (cause.status !== 400 && cause.status !== 422) return false;
    if (INVALID_SIGNATURE.test(fullText)) {
      const sent = messages.flatMap((message) =>
        message.role === "assistant" && isOwn(message) ? opaqueOf(message) : [],
      );
      for (const opaque of sent) invalidated.add(opaque);
      return sent.length > 0;
    }
    return giveUp(tried, fullText);
  }

  function giveUp({ features, reasoning }: Tried, complaint: string): boolean {
    const feature = [...features].find((name) => OPTIONAL_FEATURES[name].test(complaint));
    if (feature) refused.add(feature);
    else if (reasoning && reasoning !== "off" && NO_SUCH_EFFORT.test(complaint)) refusedEfforts.add(reasoning);
    else return false;
    return true;
  }
  return { refused, refusedEfforts, isOwn, asSent, fallBack };
}
