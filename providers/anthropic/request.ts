import type {
  ContentBlockParam,
  ImageBlockParam,
  MessageCreateParamsStreaming,
  MessageParam,
  TextBlockParam,
  Tool,
} from "@anthropic-ai/sdk/resources/messages";
import type { Exchange } from "../adapter.js";
import { type Breakpoint, breakpoint, textBlocks } from "../breakpoint.js";
import type { Image, Part } from "../contract.js";
import type { Turn } from "../history.js";
import { limitsFor } from "./thinking.js";

export function buildRequest(exchange: Exchange, forAnHour: boolean): MessageCreateParamsStreaming {
  const { mayUse, model, sharedPrefix, system, tools, turns } = exchange;
  const mark = breakpoint(forAnHour);
  const blocks = textBlocks(system, sharedPrefix?.system, mark);
  Object.assign(blocks.at(-1) ?? {}, { cache_control: mark });
  return {
    model,
    stream: true,
    ...limitsFor(exchange),
    tools: tools.length
      ? tools.map(({ name, description, parameters }) => ({
          name,
          description,
          input_schema: parameters as Tool.InputSchema,
          // Otherwise each argument is held back until it is whole, and a long file looks like a dead stream.
          eager_input_streaming: mayUse("eagerInput") || undefined,
        }))
      : undefined,
    // These breakpoints cover the tools too, and outlive the conversation.
    system: system ? blocks : undefined,
    // The last turn writes the cache. The user's turn before it reads, however many blocks have come since.
    // Four are allowed, so the opening's shared part has one in the first request only.
    messages: turns.map((turn, index) =>
      toMessage(turn, index >= turns.length - 3 ? mark : undefined, (text, place) =>
        textBlocks(text, index + place === 0 ? sharedPrefix?.opening : 0, turns.length === 1 ? mark : undefined),
      ),
    ),
  };
}

function toMessage(
  turn: Turn,
  mark: Breakpoint | undefined,
  toText: (text: string, place: number) => TextBlockParam[],
): MessageParam {
  if (turn.role === "assistant") return { role: "assistant", content: turn.parts.flatMap(toBlocks) };
  const content = [
    ...turn.results.map(({ callId, text, images, isError }) => ({
      type: "tool_result" as const,
      tool_use_id: callId,
      // A failed result may hold text only.
      content: images?.length ? [{ type: "text" as const, text }, ...images.map(toImageBlock)] : text,
      is_error: (isError && !images?.length) || undefined,
    })),
    ...turn.texts.flatMap(toText),
    ...turn.images.map(toImageBlock),
  ];
  if (mark) Object.assign(content.at(-1) ?? {}, { cache_control: mark });
  return { role: "user", content };
}

function toImageBlock({ mediaType, data }: Image): ImageBlockParam {
  return { type: "image", source: { type: "base64", media_type: mediaType, data } };
}

function toBlocks(part: Part): ContentBlockParam[] {
  if (part.type === "text") return part.text.trim() ? [{ type: "text", text: part.text }] : [];
  if (part.type === "tool_call") return [{ type: "tool_use", id: part.id, name: part.name, input: part.input }];
  if (!part.opaque) return [];
  const block = part.opaque as unknown as ContentBlockParam;
  return [block.type === "thinking" && part.type === "reasoning" ? { ...block, thinking: part.text } : block];
}
