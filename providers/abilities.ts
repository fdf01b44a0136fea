// What a model offers, by its "provider/model" id. The engine asks here, so that no adapter has to be loaded.
import type { Reasoning } from "./contract.js";
import { knownEfforts, USUAL_EFFORTS } from "./efforts.js";
import { sellsFlex } from "./flex.js";
import { modelName, namesClaude } from "./model-names.js";
import { messagesLimit, ownLimit } from "./output-limits.js";

/** A model whose limit is not known can fill its window, and this is as large as windows come. */
const ANY_OUTPUT = 2 ** 21;

/** Whether the provider sells it. A model without it refuses, and is then asked at the standard tier. */
export function hasFlexTier(id: string): boolean {
  return sellsFlex(split(id).provider);
}

/** Whether a prompt that is sent again is billed as cached. */
export function caches(id: string): boolean {
  return /^(openai|gemini|bedrock|vertex|azure)\/|claude|gpt-[5-9]/.test(id);
}

/** The efforts that differ from each other on this model, lowest first. Only "low" where it cannot reason. */
export function effortsOf(id: string): Exclude<Reasoning, "off">[] {
  const efforts = knownEfforts(split(id).model) ?? USUAL_EFFORTS;
  return efforts.length ? [...efforts] : ["low"];
}

/** The most output tokens that a request without `maxOutput` can be billed for. */
export function mostOutput(id: string, reasoning?: Reasoning): number {
  const { provider, model } = split(id);
  const isClaudeOnCloud = provider === "bedrock" || (["vertex", "azure"].includes(provider) && namesClaude(model));
  if (provider === "anthropic" || isClaudeOnCloud) return messagesLimit(model, reasoning);
  // On a server of the user's own, any model can go by any name.
  const isNameTrue = ["openai", "chatgpt", "gemini", "openrouter", "copilot", "vertex", "azure"].includes(provider);
  return (isNameTrue ? ownLimit(model) : undefined) ?? ANY_OUTPUT;
}

function split(id: string): { provider: string; model: string } {
  const [provider = "", ...rest] = id.split("/");
  return { provider, model: modelName(provider, rest.join("/")) };
}
