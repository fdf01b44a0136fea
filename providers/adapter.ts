import type {
  Billing,
  GenerateIo,
  Json,
  ModelRequest,
  Part,
  Reasoning,
  Refusal,
  ToolCall,
  ToolDescription,
  Usage,
} from "./contract.js";
import type { OptionalFeature } from "./fallbacks.js";
import type { Turn } from "./history.js";
import type { Fetch } from "./http/fetch.js";
import { isObject, mendSurrogates, parseJson } from "./json.js";

/** The longest that a timer can wait, 24 days. The SDKs cannot be told to wait for ever. */
export const NO_TIMEOUT = 2 ** 31 - 1;

/** Everything that an adapter needs for one request. */
export interface Exchange extends Pick<GenerateIo, "onText">, Pick<ModelRequest, "sharedPrefix"> {
  provider: string;
  model: string;
  baseUrl: string;
  /** Never missing, or an SDK would look in process.env. */
  apiKey: string;
  /** A level that the model has, and that the server has not refused. */
  reasoning?: Reasoning;
  cacheKey: string;
  contextWindow?: number;
  /** The least of what the caller allows, what the model can write and what the server takes. Absent if nothing limits it. */
  maxOutput?: number;
  /** Ask for the half-price tier. */
  flex: boolean;
  /** Keep the cache for an hour, where that has to be asked for. */
  longCache: boolean;
  system: string;
  turns: Turn[];
  tools: ToolDescription[];
  /** Holds the signal and the proxy. It rejects unless the status is 200. */
  fetch: typeof fetch;
  /** False once this server has refused it. Ask only when about to use it. */
  mayUse(feature: OptionalFeature): boolean;
  /** With the reasoning or the arguments that came, if any. */
  onProgress(output?: string, isReasoning?: boolean): void;
  /** The totals so far, so that a failure can say what it cost. */
  onUsage(usage: Usage, terms?: Omit<Billing, "tier">): void;
  /** The tier that the reply names, if it names one. */
  onTier(name: unknown): void;
}

export interface Answer {
  parts: Part[];
  stop: "end" | "length" | "refusal";
  refusal?: Refusal;
}

/** What the `generate.ts` of a wire format exports. */
export interface Adapter {
  /** Resolves to undefined when the stream ends before its finish, and throws a `ServiceError` when it carries one. */
  generate(exchange: Exchange): Promise<Answer | undefined>;
  /** Stands between the SDK and the transport, where it can sign a request's final bytes and decode the answer's. */
  wrapFetch(send: Fetch): Fetch;
}

export function parseCall(id: string | undefined, name: string | undefined, json: string): ToolCall {
  const call = { type: "tool_call", id: id ?? "", name: name ?? "" } as const;
  let input = json.trim() ? parseJson(json) : null;
  // Some servers encode the arguments twice.
  if (typeof input === "string") input = parseJson(input);
  if (input === null) return { ...call, input: {} };
  return isObject(input) ? { ...call, input } : { ...call, input: {}, unparsed: json };
}

export function argumentsText(input: Json): string {
  return mendSurrogates(JSON.stringify(input));
}

/** A call that was being written at the output limit may parse and still lack its last arguments. */
export function withoutCutCall({ parts, stop }: Answer): Answer {
  return { stop, parts: stop === "length" && parts.at(-1)?.type === "tool_call" ? parts.slice(0, -1) : parts };
}

type Count = number | null | undefined;

/** For services whose prompt count includes the cached tokens. */
export function splitPrompt(counts: { prompt: Count; cacheRead: Count; cacheWrite?: Count; output: Count }): Usage {
  const prompt = tokens(counts.prompt);
  const cacheRead = tokens(counts.cacheRead);
  const cacheWrite = tokens(counts.cacheWrite);
  const cached = cacheRead + cacheWrite;
  // A prompt smaller than its cached part comes from a gateway that has taken them out already.
  return { input: prompt >= cached ? prompt - cached : prompt, cacheRead, cacheWrite, output: tokens(counts.output) };
}

/** One NaN in a sum would switch off every budget. */
export function tokens(count: unknown): number {
  const number = Number(count);
  return Number.isFinite(number) && number > 0 ? number : 0;
}
