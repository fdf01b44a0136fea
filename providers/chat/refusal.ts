import type { Refusal } from "../contract.js";
import { blockingRules, toRefusal } from "../failures/filter-results.js";
import type { Choice } from "./chunk.js";

/** A router passes on the reason of whichever service it called. */
const FILTERED = /content_filter|refusal|safety|sensitive|guardrail|recitation|blocklist|prohibited|spii/i;

/** What a choice's finish reason says of a refusal, if it is one. */
export function refusalIn(choice: Choice): Refusal | undefined {
  const reason = [choice.native_finish_reason, choice.finish_reason].find((each) => FILTERED.test(each ?? ""));
  if (!reason) return undefined;
  const rules = blockingRules([choice.content_filter_results, choice.content_filter_result]);
  if (rules.length > 0) return toRefusal(rules, { blocked: "reply" });
  // Gemini writes "content_filter: RECITATION".
  return toRefusal(reason === "refusal" ? [] : [reason.replace(/^content_filter: */, "")]);
}
