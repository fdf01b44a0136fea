import type {
  Content,
  Part as GeminiPart,
  GenerateContentParameters,
  ServiceTier,
  ThinkingConfig,
  ThinkingLevel,
} from "@google/genai/web";
import type { Exchange } from "../adapter.js";
import type { Part } from "../contract.js";
import type { Turn } from "../history.js";
import { isObject } from "../json.js";
import { geminiVersion } from "../model-names.js";
import { toUserContents } from "./results.js";
import { PLACEHOLDER_SIGNATURE } from "./signature.js";

const BUDGETS = { off: 0, low: 2048, medium: 8192, high: 24_576, xhigh: 24_576, max: 24_576 };
const LEAST_PRO_BUDGET = 128;
const LEAST_LITE_BUDGET = 512;
/** In seconds. The server gives up after 600 by default, and flex may queue for 900 before it begins. */
const FLEX_HEADERS = { "X-Server-Timeout": "1800" };

/** Gemini caches a repeated prefix by itself. */
export function buildRequest(exchange: Exchange): GenerateContentParameters {
  const { model, system, tools, turns, maxOutput, flex } = exchange;
  // `parametersJsonSchema` takes whole JSON Schema, where `parameters` refuses $ref and additionalProperties.
  const functionDeclarations = tools.map(({ name, description, parameters }) => ({
    name,
    description,
    parametersJsonSchema: parameters,
  }));
  return {
    model,
    contents: turns.flatMap((turn, index) => toContents(turn, turns[index - 1], exchange)),
    config: {
      systemInstruction: system || undefined,
      tools: tools.length ? [{ functionDeclarations }] : undefined,
      thinkingConfig: thinkingFor(exchange),
      maxOutputTokens: maxOutput,
      ...(flex && { serviceTier: "flex" as ServiceTier, httpOptions: { headers: FLEX_HEADERS } }),
      automaticFunctionCalling: { disable: true },
      // The SDK would carry a long reply on in further requests, each billed and none counted.
      automaticContinuation: false,
    },
  };
}

/** Thoughts are asked for because a long one would otherwise look like a dead stream. */
function thinkingFor({ model, reasoning, maxOutput = Infinity }: Exchange): ThinkingConfig | undefined {
  const version = geminiVersion(model) || Infinity;
  if (version < 2.5 || /gemma/.test(model)) return undefined;
  const pro = /-pro/.test(model);
  if (version < 3) {
    // Flash-Lite does not think unless told to, and refuses to show thoughts that it will not have.
    if (!reasoning) return /lite/.test(model) ? undefined : { includeThoughts: true };
    // Thoughts count against the output limit, and half of it is kept for the answer.
    let thinkingBudget = Math.min(BUDGETS[reasoning], Math.floor(maxOutput / 2));
    if (pro) thinkingBudget = Math.max(thinkingBudget, LEAST_PRO_BUDGET);
    if (/lite/.test(model) && thinkingBudget < LEAST_LITE_BUDGET) thinkingBudget = 0;
    return { thinkingBudget, includeThoughts: thinkingBudget > 0 };
  }
  let level: string | undefined = reasoning;
  if (reasoning === "off") level = !pro && version < 3.7 ? "minimal" : "low";
  return { thinkingLevel: level?.toUpperCase() as ThinkingLevel | undefined, includeThoughts: true };
}

function toContents(turn: Turn, previous: Turn | undefined, exchange: Exchange): Content[] {
  if (turn.role === "assistant") {
    const parts = turn.parts.flatMap(toParts);
    const firstCall = parts.find((part) => part.functionCall);
    if (firstCall) firstCall.thoughtSignature ??= PLACEHOLDER_SIGNATURE;
    return [{ role: "model", parts }];
  }
  const calls = previous?.role === "assistant" ? previous.parts.filter((part) => part.type === "tool_call") : [];
  const ids = calls.map((call) => kept(call).id);
  return toUserContents(turn, ids, exchange);
}

function toParts(part: Part): GeminiPart[] {
  const { id, thoughtSignature } = kept(part);
  switch (part.type) {
    case "text":
      return [{ text: part.text, thoughtSignature }];
    case "reasoning":
      return thoughtSignature ? [{ text: part.text, thought: true, thoughtSignature }] : [];
    case "tool_call":
      return [
        { functionCall: { id, name: part.name, args: isObject(part.input) ? part.input : {} }, thoughtSignature },
      ];
    case "native":
      return isObject(part.opaque) ? [{ ...part.opaque }] : [];
  }
}

/** Only ids that Gemini gave go back. It pairs other calls with their results by position. */
function kept(part: Part | undefined): { id?: string; thoughtSignature?: string } {
  return isObject(part?.opaque) ? part.opaque : {};
}
