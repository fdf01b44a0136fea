import type { Response, ResponseOutputItem, ResponseStreamEvent } from "openai/resources/responses/responses";
import { type Answer, type Exchange, parseCall } from "../adapter.js";
import type { Json, Part, Refusal } from "../contract.js";
import { blockingRules, toRefusal } from "../failures/filter-results.js";
import { isObject } from "../json.js";
import { PATCH_TOOL } from "./patch-tool.js";

/** An item's index in the output, since Copilot changes ids from event to event. Its id where a server gives no index. */
type ItemKey = number | string | undefined;

export interface Draft {
  items: Map<ItemKey, ResponseOutputItem>;
  texts: Map<ItemKey, string>;
  arguments: Map<ItemKey, string>;
  refused: boolean;
}

export function applyEvent(draft: Draft, event: ResponseStreamEvent, { onText }: Exchange): void {
  switch (event.type) {
    case "response.output_item.added":
    case "response.output_item.done":
      draft.items.set(event.output_index ?? callIdOf(event.item) ?? event.item.id, event.item);
      break;
    case "response.function_call_arguments.delta":
      append(draft.arguments, event.output_index ?? event.item_id, event.delta);
      break;
    case "response.refusal.delta":
    case "response.output_text.delta":
      append(draft.texts, event.output_index ?? event.item_id, event.delta);
      draft.refused ||= event.type === "response.refusal.delta";
      onText(event.delta);
  }
}

function append(streamed: Map<ItemKey, string>, place: ItemKey, delta: string): void {
  streamed.set(place, (streamed.get(place) ?? "") + delta);
}

export function finish(draft: Draft, response: Response, exchange: Exchange): Answer {
  const reason = response.incomplete_details?.reason;
  const cut = response.status === "incomplete" || Boolean(reason);
  const items = withFinalOutput(draft, response.output ?? []);
  const parts = [...draft.texts]
    .filter(([place]) => !items.has(place))
    .map(([, text]): Part => ({ type: "text", text }));
  let { refused } = draft;
  for (const [place, item] of items) {
    if (item.type === "message") refused ||= item.content?.some(({ type }) => type === "refusal");
    const part = toPart(item, draft.texts.get(place) ?? draft.arguments.get(place) ?? "", exchange);
    const unfinished = isCall(item) && (item.status !== "completed" || "unparsed" in part);
    if (!(cut && unfinished)) parts.push(part);
  }
  if (reason === "content_filter") return { parts, stop: "refusal", refusal: filterOf(response) };
  return { parts, stop: refused ? "refusal" : cut ? "length" : "end" };
}

/** Azure adds what each of its filters found. */
function filterOf({ content_filters }: Response & { content_filters?: Json }): Refusal {
  const filters = [content_filters].flat().filter(isObject);
  const rules = blockingRules(filters);
  const isRequest = filters.some(({ blocked, source_type }) => blocked && source_type === "prompt");
  return toRefusal(rules.length > 0 ? rules : ["content_filter"], { blocked: isRequest ? "request" : "reply" });
}

/** Some servers finish an item, or mention it at all, only in the closing event. */
function withFinalOutput({ items, texts }: Draft, output: ResponseOutputItem[]): Draft["items"] {
  if (!items.size) return new Map(output.map((item, index) => [item.id && texts.has(item.id) ? item.id : index, item]));
  const merged = new Map([...items].map(([place, item], index) => [place, fuller(item, output[index])]));
  const known = new Set([undefined, ...[...merged.values()].map(callIdOf)]);
  for (const item of output) if (!known.has(callIdOf(item))) merged.set(callIdOf(item), item);
  return merged;
}

function isCall(item: ResponseOutputItem) {
  return item.type === "function_call" || item.type === "apply_patch_call";
}

function callIdOf(item: ResponseOutputItem): string | undefined {
  return isCall(item) ? item.call_id : undefined;
}

function fuller(streamed: ResponseOutputItem, final: ResponseOutputItem | undefined): ResponseOutputItem {
  if (streamed.type !== final?.type) return streamed;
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
    case "apply_patch_call":
      return {
        ...parseCall(item.call_id, PATCH_TOOL, JSON.stringify(item.operation ?? {})),
        opaque: { ...id, type: item.type },
      };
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
