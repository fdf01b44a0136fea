import type {
  Response,
  ResponseOutputItem,
  ResponseStreamEvent,
  ResponseUsage,
} from "openai/resources/responses/responses";
import { type Answer, type Exchange, parseCall, splitPrompt, tokens } from "../adapter.js";
import type { Json, Part, Usage } from "../contract.js";
import { Refusal } from "../failures/refusal.js";
import { Client, eventsOf } from "../openai-client.js";
import { buildRequest } from "./request.js";

/** Items go by their place in the output, since Copilot changes their ids from event to event. */
interface Draft {
  items: Map<number, ResponseOutputItem>;
  /** The text or arguments that have streamed for each place. */
  streamed: Map<number, string>;
  refused: boolean;
}

export async function generate(exchange: Exchange): Promise<Answer | undefined> {
  const response = await new Client(exchange).responses.create(buildRequest(exchange)).asResponse();
  const draft: Draft = { items: new Map(), streamed: new Map(), refused: false };
  for await (const event of eventsOf<ResponseStreamEvent>(response)) {
    if (event === "done") break;
    if (event.type === "error" || ("error" in event && event.error)) throw new Refusal(event);
    if (/^response\.(?!in_progress|queued|keep)/.test(event.type)) exchange.onProgress();
    if (
      event.type === "response.completed" ||
      event.type === "response.incomplete" ||
      event.type === "response.failed"
    ) {
      if (event.response.usage) exchange.onUsage(toUsage(event.response.usage));
      if (event.type === "response.failed" || event.response.error) throw new Refusal(event.response.error);
      return finish(draft, event.response, exchange);
    }
    absorb(draft, event, exchange);
  }
  return undefined;
}

function absorb(draft: Draft, event: ResponseStreamEvent, { onText }: Exchange): void {
  switch (event.type) {
    case "response.output_item.added":
    case "response.output_item.done":
      draft.items.set(event.output_index, event.item);
      break;
    case "response.refusal.delta":
    case "response.output_text.delta":
    case "response.function_call_arguments.delta":
      draft.streamed.set(event.output_index, (draft.streamed.get(event.output_index) ?? "") + event.delta);
      draft.refused ||= event.type === "response.refusal.delta";
      if (event.type !== "response.function_call_arguments.delta") onText(event.delta);
  }
}

function finish(draft: Draft, response: Response, exchange: Exchange): Answer {
  const reason = response.incomplete_details?.reason;
  const cut = response.status === "incomplete" || Boolean(reason);
  // Some servers describe the items at the end only, or finish them there.
  const output = response.output ?? [];
  const places = new Set([...(draft.items.size ? draft.items : output).keys(), ...draft.streamed.keys()]);
  const parts = [...places]
    .sort((a, b) => a - b)
    .flatMap((place): Part[] => {
      const item = fuller(draft.items.get(place), output[place]);
      const streamed = draft.streamed.get(place) ?? "";
      if (!item) return [{ type: "text", text: streamed }];
      if (item.type === "message") draft.refused ||= item.content?.some(({ type }) => type === "refusal");
      const part = toPart(item, streamed, exchange);
      const unfinished =
        part.type === "tool_call" && (part.unparsed || !("status" in item && item.status === "completed"));
      return cut && unfinished ? [] : [part];
    });
  return { parts, stop: draft.refused || reason === "content_filter" ? "refusal" : cut ? "length" : "end" };
}

function fuller(streamed?: ResponseOutputItem, final?: ResponseOutputItem): ResponseOutputItem | undefined {
  if (!streamed || !final || streamed.type !== final.type) return streamed ?? final;
  const lacking =
    streamed.type === "reasoning"
      ? !streamed.encrypted_content
      : "status" in streamed && streamed.status === "in_progress";
  return lacking ? final : streamed;
}

function toPart(item: ResponseOutputItem, streamed: string, { onText }: Exchange): Part {
  const id: { [key: string]: Json } = item.id ? { id: item.id } : {};
  switch (item.type) {
    case "message": {
      const whole = (item.content ?? []).map((part) => (part.type === "refusal" ? part.refusal : part.text)).join("");
      if (whole.startsWith(streamed)) onText(whole.slice(streamed.length));
      return { type: "text", text: whole || streamed, opaque: { ...id, ...(item.phase && { phase: item.phase }) } };
    }
    case "function_call": {
      const json =
        typeof item.arguments === "object" && item.arguments ? JSON.stringify(item.arguments) : item.arguments;
      return { ...parseCall(item.call_id, item.name, json || streamed), opaque: id };
    }
    case "reasoning": {
      // The service sends a status, and refuses to be sent one.
      const { status: _, ...opaque } = item;
      const text = [...(item.summary ?? []), ...(item.content ?? [])].map((part) => part.text).join("\n\n");
      return { type: "reasoning", text, opaque: opaque as unknown as Json };
    }
    default:
      return { type: "native", opaque: item as unknown as Json };
  }
}

function toUsage(usage: ResponseUsage): Usage {
  return splitPrompt({
    prompt: usage.input_tokens,
    cacheRead: usage.input_tokens_details?.cached_tokens,
    cacheWrite: usage.input_tokens_details?.cache_write_tokens,
    output: Math.max(tokens(usage.output_tokens), tokens(usage.total_tokens) - tokens(usage.input_tokens)),
  });
}
