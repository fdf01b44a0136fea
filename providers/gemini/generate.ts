// The web build reads no environment variables or login files, and leaves out Google's authentication library.
import { ApiError, type Part as GeminiPart, type GenerateContentResponse, GoogleGenAI } from "@google/genai/web";
import { type Answer, type Exchange, splitPrompt, tokens, withoutCutCall } from "../adapter.js";
import type { Json, Part, Refusal, Usage } from "../contract.js";
import { ServiceError } from "../failures/service-error.js";
import { isObject, parseJson } from "../json.js";
import { refusalIn } from "./refusal.js";
import { buildRequest } from "./request.js";

export { withEventStream as wrapFetch } from "../event-stream.js";

/** The service also names the tier here, which the SDK passes on and does not declare. */
type Counts = NonNullable<GenerateContentResponse["usageMetadata"]> & { serviceTier?: string };

export async function generate(exchange: Exchange): Promise<Answer | undefined> {
  const { apiKey, baseUrl } = exchange;
  const fetch: Exchange["fetch"] = async (url, init) => {
    const response = await exchange.fetch(url, init);
    exchange.onTier(response.headers.get("x-gemini-service-tier"));
    return response;
  };
  const client = new GoogleGenAI({ apiKey, httpOptions: { baseUrl, fetch } });
  try {
    return await readStream(await client.models.generateContentStream(buildRequest(exchange)), exchange);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    // The SDK keeps the body of an error only inside its message.
    throw new ServiceError(parseJson(error.message.slice(error.message.indexOf("{"))) ?? error.message);
  }
}

async function readStream(
  chunks: AsyncIterable<GenerateContentResponse>,
  exchange: Exchange,
): Promise<Answer | undefined> {
  const parts: Part[] = [];
  const counts: Counts = {};
  let reason: string | undefined;
  let refusal: Refusal | undefined;
  for await (const chunk of chunks) {
    const { candidates: [candidate] = [], usageMetadata } = chunk;
    if (usageMetadata) {
      Object.assign(counts, usageMetadata);
      exchange.onTier(counts.serviceTier ?? counts.trafficType);
      exchange.onUsage(toUsage(counts));
    }
    for (const part of candidate?.content?.parts ?? []) addPart(parts, part, exchange);
    refusal ??= refusalIn(chunk);
    if (refusal?.blocked === "request") break;
    if (candidate?.finishReason !== "FINISH_REASON_UNSPECIFIED") reason = candidate?.finishReason ?? reason;
  }
  if (refusal) return { parts, stop: "refusal", refusal };
  if (!reason) return undefined;
  if (reason === "STOP") return { parts, stop: "end" };
  if (reason === "MAX_TOKENS" || reason === "CONTINUATION") return withoutCutCall({ parts, stop: "length" });
  throw new ServiceError({ message: `the reply ended with ${reason}` });
}

function addPart(parts: Part[], part: GeminiPart, { onText, onProgress }: Exchange): void {
  const { functionCall, text = "", thought, thoughtSignature, ...other } = part;
  const signed = thoughtSignature ? { thoughtSignature } : undefined;
  if (!text && !functionCall && !signed && !Object.keys(other).length) return;
  onProgress(functionCall ? JSON.stringify(functionCall.args) : thought ? text : undefined, thought);
  if (functionCall) {
    const { id = "", name = "", args } = functionCall;
    parts.push({
      type: "tool_call",
      id,
      name,
      input: isObject(args) ? args : {},
      opaque: { ...signed, ...(id && { id }) },
    });
    return;
  }
  if (!text && Object.keys(other).length) {
    parts.push({ type: "native", opaque: part as Json });
    return;
  }
  if (!thought) onText(text);
  const type = thought ? "reasoning" : "text";
  const last = parts.at(-1);
  // A signature closes the text that it came with or after.
  if (last?.type === type && !last.opaque)
    Object.assign(last, { text: last.text + text }, signed && { opaque: signed });
  else if (text) parts.push({ type, text, ...(signed && { opaque: signed }) });
  else parts.push({ type: "native", opaque: { text, ...part } as unknown as Json });
}

function toUsage(counts: Counts): Usage {
  return splitPrompt({
    prompt: tokens(counts.promptTokenCount) + tokens(counts.toolUsePromptTokenCount),
    cacheRead: counts.cachedContentTokenCount,
    output: tokens(counts.candidatesTokenCount) + tokens(counts.thoughtsTokenCount),
  });
}
