import type { Content, FunctionResponse } from "@google/genai/web";
import type { Exchange } from "../adapter.js";
import type { Image, ToolMessage } from "../contract.js";
import type { UserTurn } from "../history.js";
import { afterResults, imagesOf } from "../images.js";
import { geminiVersion } from "../model-names.js";

/** A user's turn. `ids` are those that Gemini gave to the calls before it. */
export function toUserContents(turn: UserTurn, ids: (string | undefined)[], { mayUse, model }: Exchange): Content[] {
  // From Gemini 3 on, whatever follows a function response as a part of its own can make thoughts leak into the reply.
  const goesInside = (geminiVersion(model) || Infinity) >= 3 && !/gemma/.test(model) && turn.results.length > 0;
  const hasImages = turn.images.length > 0 || turn.results.flatMap(imagesOf).length > 0;
  if (goesInside && (!hasImages || mayUse("imagesInResults"))) {
    const parts = withRestInLastResult(turn).map((result, index) => ({
      functionResponse: { ...toResponse(result, ids[index]), parts: result.images?.map(toInlineData) },
    }));
    return [{ role: "user", parts }];
  }
  const results = turn.results.map((result, index) => ({ functionResponse: toResponse(result, ids[index]) }));
  const { texts, images } = afterResults(turn);
  // A turn of results may hold nothing else.
  return [results, [...texts.map((text) => ({ text })), ...images.map(toInlineData)]]
    .filter((parts) => parts.length)
    .map((parts) => ({ role: "user", parts }));
}

function withRestInLastResult({ results, texts, images }: UserTurn): ToolMessage[] {
  return results.map((result, index) => {
    const isLast = index === results.length - 1;
    const shown = [...imagesOf(result), ...(isLast ? images : [])];
    const text = [result.text, ...(isLast ? texts : [])].join("\n\n");
    return { ...result, text, images: shown.length > 0 ? shown : undefined };
  });
}

function toResponse({ name, text, isError }: ToolMessage, id: string | undefined): FunctionResponse {
  return { id, name, response: isError ? { error: text } : { output: text } };
}

function toInlineData({ mediaType, data }: Image) {
  return { inlineData: { mimeType: mediaType, data } };
}
