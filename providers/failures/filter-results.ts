// What a content filter reports beside a reply or an error, in the forms of Azure, Bedrock and Gemini.
import type { Refusal } from "../contract.js";
import { isObject, type JsonObject } from "../json.js";

const MAX_DEPTH = 10;

/** Leaves out what the service did not say. */
export function toRefusal(categories: readonly unknown[], rest: Omit<Refusal, "category"> = {}): Refusal {
  const category = [...new Set(categories.filter((name) => typeof name === "string" && name))].join(", ");
  const { blocked, explanation } = rest;
  return { ...(category && { category }), ...(blocked && { blocked }), ...(explanation && { explanation }) };
}

/** The names of the rules that blocked something, and never the text that they matched. */
export function blockingRules(results: unknown, name = "", depth = 0): string[] {
  if (depth > MAX_DEPTH) return [];
  if (Array.isArray(results)) return results.flatMap((each) => blockingRules(each, name, depth + 1));
  if (!isObject(results)) return [];
  if (results.filtered === true) return [name];
  if (results.action === "BLOCKED") return [String(results.name ?? results.type ?? name)];
  if (results.blocked === true && typeof results.category === "string") return [results.category];
  return Object.entries(results).flatMap(([key, inner]) => blockingRules(inner, key, depth + 1));
}

/** Bedrock says so beside an event of the model's own stream, whose stop reason stays an ordinary one. */
export function guardrailRefusal(event: object): Refusal | undefined {
  const { "amazon-bedrock-guardrailAction": action, "amazon-bedrock-trace": trace } = event as JsonObject;
  if (action !== "INTERVENED") return undefined;
  const { input, outputs } = isObject(trace) && isObject(trace.guardrail) ? trace.guardrail : ({} as JsonObject);
  const [ofRequest, ofReply] = [blockingRules(input), blockingRules(outputs)];
  if (ofRequest.length > 0) return toRefusal(ofRequest, { blocked: "request" });
  if (ofReply.length > 0) return toRefusal(ofReply, { blocked: "reply" });
  // A guardrail that only masks names lets the reply through.
  return JSON.stringify(trace ?? "").includes('"ANONYMIZED"') ? undefined : { category: "guardrail" };
}
