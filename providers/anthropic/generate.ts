import { BaseAnthropic } from "@anthropic-ai/sdk/client";
import { APIError } from "@anthropic-ai/sdk/core/error";
import type { ContentBlock, RawContentBlockDelta, RawMessageStreamEvent } from "@anthropic-ai/sdk/resources/messages";
import { type Answer, type Exchange, NO_TIMEOUT, parseCall, withoutCutCall } from "../adapter.js";
import type { Json, Part, Refusal } from "../contract.js";
import { guardrailRefusal, toRefusal } from "../failures/filter-results.js";
import { ServiceError } from "../failures/service-error.js";
import { parseJson } from "../json.js";
import { buildRequest } from "./request.js";
import { countUsage } from "./usage.js";

export { withEventStream as wrapFetch } from "../event-stream.js";

/** A block as far as it has come, with the JSON of its input. */
interface Draft {
  block: ContentBlock;
  json: string;
}

/** The SDK without its resource classes, which print deprecation warnings, and with nothing from process.env. */
class Client extends BaseAnthropic {
  constructor({ apiKey, baseUrl, fetch }: Exchange) {
    super({
      apiKey,
      baseURL: baseUrl,
      fetch,
      webhookKey: null,
      maxRetries: 0,
      timeout: NO_TIMEOUT,
      streamIdleTimeout: null,
      openTelemetry: false,
      logLevel: "off",
    });
    // Set here, since the constructor would merge in ANTHROPIC_CUSTOM_HEADERS.
    Object.assign(Reflect.get(this, "_options") as object, { defaultHeaders: { "X-Stainless-Timeout": null } });
  }
}

export async function generate(exchange: Exchange): Promise<Answer | undefined> {
  const forAnHour = exchange.longCache && exchange.mayUse("hourCache");
  const options = { body: buildRequest(exchange, forAnHour), stream: true };
  const events = await new Client(exchange).post<AsyncIterable<RawMessageStreamEvent>>("/v1/messages", options);
  try {
    return await readStream(events, exchange, forAnHour);
  } catch (error) {
    throw error instanceof APIError && error.error ? new ServiceError(error.error) : error;
  }
}

async function readStream(
  events: AsyncIterable<RawMessageStreamEvent>,
  exchange: Exchange,
  forAnHour: boolean,
): Promise<Answer | undefined> {
  const drafts = new Map<number, Draft>();
  const count = countUsage(exchange, forAnHour);
  let reason: string | undefined;
  let refusal: Refusal | undefined;
  for await (const event of events) {
    refusal = guardrailRefusal(event) ?? refusal ?? refusalIn(event);
    if (event.type !== "content_block_delta") exchange.onProgress();
    else exchange.onProgress(unseenOutput(event.delta), event.delta.type === "thinking_delta");
    if (event.type === "message_stop") {
      reason ??= "end_turn";
      break;
    }
    if (event.type === "content_block_start") {
      drafts.set(event.index, { block: event.content_block, json: "" });
      if (event.content_block.type === "text") exchange.onText(event.content_block.text);
    } else if (event.type === "content_block_delta") {
      const draft = drafts.get(event.index);
      if (draft) extend(draft, event.delta, exchange);
    } else if (event.type === "message_start" || event.type === "message_delta") {
      count(event.type === "message_start" ? event.message.usage : event.usage);
      if (event.type === "message_delta") reason = event.delta.stop_reason ?? reason;
    }
  }
  const parts = [...drafts.values()].map(toPart);
  if (refusal) return { parts, stop: "refusal", refusal };
  if (!reason) return undefined;
  if (reason === "schema_enforcement_failed") throw new ServiceError({ message: reason });
  const cut = reason === "max_tokens" || reason === "model_context_window_exceeded";
  return withoutCutCall({ parts, stop: cut ? "length" : "end" });
}

function refusalIn(event: RawMessageStreamEvent): Refusal | undefined {
  if (event.type !== "message_delta") return undefined;
  const { stop_reason: reason, stop_details: details } = event.delta;
  if (reason === "refusal") return toRefusal([details?.category], { explanation: details?.explanation ?? undefined });
  // Gateways pass on the reasons of Bedrock's Converse API.
  return /guardrail_intervened|content_filter/.test(reason ?? "") ? toRefusal([reason]) : undefined;
}

function unseenOutput(delta: RawContentBlockDelta): string | undefined {
  if (delta.type === "thinking_delta") return delta.thinking;
  return delta.type === "input_json_delta" ? delta.partial_json : undefined;
}

function extend(draft: Draft, delta: RawContentBlockDelta, { onText }: Exchange): void {
  const { block } = draft;
  if (delta.type === "input_json_delta") draft.json += delta.partial_json;
  if (delta.type === "text_delta" && block.type === "text") {
    block.text = (block.text ?? "") + delta.text;
    onText(delta.text);
  }
  if (block.type !== "thinking") return;
  if (delta.type === "thinking_delta") block.thinking = (block.thinking ?? "") + delta.thinking;
  if (delta.type === "signature_delta") block.signature = (block.signature ?? "") + delta.signature;
}

function toPart({ block, json }: Draft): Part {
  switch (block.type) {
    case "text":
      return { type: "text", text: block.text ?? "" };
    case "tool_use":
      return parseCall(block.id, block.name, json || JSON.stringify(block.input ?? {}));
    case "thinking":
      return {
        type: "reasoning",
        text: block.thinking ?? "",
        opaque: { type: "thinking", signature: block.signature ?? "" },
      };
    case "redacted_thinking":
      return { type: "reasoning", text: "", opaque: { ...block } };
    default:
      return { type: "native", opaque: { ...block, ...(json && { input: parseJson(json) ?? {} }) } as unknown as Json };
  }
}
