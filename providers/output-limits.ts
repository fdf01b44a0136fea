// How many tokens a model can write in one reply, reasoning included.
import type { Reasoning } from "./contract.js";
import { claudeVersion, geminiVersion, gptVersion, isOSeries } from "./model-names.js";
import type { Wire } from "./services.js";

/** Enough for an agent's turn, and a number that most servers take. */
const USUAL_LIMIT = 64_000;
const LEAST_SHARE = 2048;

/** The model's own limit. Undefined where the name does not tell, as for a generation that is yet to come. */
export function ownLimit(model: string): number | undefined {
  const [claude, gpt, gemini] = [claudeVersion(model), gptVersion(model), geminiVersion(model)];
  if (claude) return claude < 6 ? claudeLimit(model, claude) : undefined;
  if (gpt) return gpt < 7 ? gptLimit(model, gpt) : undefined;
  if (gemini) return gemini < 2.5 ? 8192 : gemini < 4 ? 65_536 : gemini < 5 ? 1_048_576 : undefined;
  return isOSeries(model) ? 100_000 : undefined;
}

function claudeLimit(model: string, version: number): number {
  // Hosts can switch on a longer output for 3.7.
  if (version >= 4.6 || version === 3.7) return 128_000;
  if (version >= 4) return version < 4.5 && model.includes("opus") ? 32_000 : 64_000;
  return version >= 3.5 ? 8192 : 4096;
}

function gptLimit(model: string, version: number): number {
  if (model.includes("-chat") || model.includes("4o")) return 16_384;
  if (version < 5) return version > 4 ? 32_768 : 8192;
  return version === 5 && /-pro\b/.test(model) ? 272_000 : 128_000;
}

/** The Messages API wants a limit with every request. This is it, where nothing asks for less. */
export function messagesLimit(model: string, reasoning: Reasoning | undefined): number {
  const version = claudeVersion(model);
  if (version >= 4.6 && (reasoning === "xhigh" || reasoning === "max")) return 128_000;
  if (version >= 4.5) return USUAL_LIMIT;
  if (version === 0 || version >= 3.7) return 32_000;
  return version >= 3.5 ? 8192 : 4096;
}

/** Servers count the limit against the window, so a reply gets a third of it at most. */
export function shareOfWindow(contextWindow = Infinity): number {
  return Math.max(Math.floor(contextWindow / 3), LEAST_SHARE);
}

interface Target {
  wire: Wire;
  model: string;
  reasoning?: Reasoning;
  contextWindow?: number;
}

/** The limit to send for `wanted`: no more than the model can take, and none for Infinity. */
export function fitLimit(wanted: number, { wire, model, reasoning, contextWindow }: Target): number | undefined {
  if (wanted === Infinity) return undefined;
  const most = wire === "anthropic" ? messagesLimit(model, reasoning) : (ownLimit(model) ?? USUAL_LIMIT);
  return Math.max(Math.floor(Math.min(wanted, most, shareOfWindow(contextWindow))), 1);
}
