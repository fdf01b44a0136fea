import type { GenerateContentResponse } from "@google/genai/web";
import type { Refusal } from "../contract.js";
import { blockingRules, toRefusal } from "../failures/filter-results.js";

const BLOCKED = /SAFETY|RECITATION|BLOCKLIST|PROHIBITED|SPII|LANGUAGE|ARMOR/;

export function refusalIn({ candidates, promptFeedback }: GenerateContentResponse): Refusal | undefined {
  const { finishMessage, finishReason, safetyRatings } = candidates?.[0] ?? {};
  const { blockReason, blockReasonMessage } = promptFeedback ?? {};
  const ratings = (blockReason ? promptFeedback?.safetyRatings : safetyRatings) ?? [];
  const marked = blockingRules(ratings);
  const reason = blockReason ?? finishReason;
  if (!blockReason && !BLOCKED.test(reason ?? "") && !(reason === "OTHER" && marked.length > 0)) return undefined;
  // The Gemini API often marks no rating as the one that blocked.
  const likely = ratings.filter(({ probability }) => reason === "SAFETY" && /HIGH|MEDIUM/.test(probability ?? ""));
  const categories = marked.length > 0 ? marked : likely.map(({ category }) => category);
  return toRefusal(categories.length > 0 ? categories : [reason], {
    blocked: blockReason ? "request" : "reply",
    explanation: blockReasonMessage ?? finishMessage,
  });
}
