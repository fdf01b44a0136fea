import type { ModelInfo } from "@pydantic/genai-prices";
import { listPriceOf } from "./clouds/prices.js";
import type { Usage } from "./contract.js";
import { costAt } from "./cost.js";
import { promptTokens } from "./messages.js";
import { PRICE_TABLE, type PriceRow } from "./price-table.js";
import { SERVICES } from "./services.js";

export interface ModelFacts {
  /** US dollars for one request, since tiers go by the size of its prompt. Missing when the price is unknown. */
  cost?(usage: Usage, at: Date): number;
  contextWindow?: number;
  /** A ChatGPT plan pays for it, and `cost` is nothing. */
  isCovered?: true;
}

export interface KnownFacts extends ModelFacts {
  /** The model is new to the data, so the window is only its family's least. */
  isWindowGuessed?: boolean;
}

/** The price data's names for the providers that bill by the token at a published rate. */
const PRICE_LISTS = new Map([
  ["anthropic", "anthropic"],
  ["gemini", "google"],
  ["openai", "openai"],
  ["openrouter", "openrouter"],
]);

/** What may follow a model's name without making it another model: a date, a revision or a release stage. */
const SNAPSHOT = /(-(latest|preview|exp|customtools|\d{8}|\d{4}-\d\d-\d\d|\d\d-\d{4}|\d\d-\d\d|\d{3,4}))+$/;

/** Whether the model's service can be asked for a price. */
export function listsPrices(providerId: string): boolean {
  return SERVICES[providerId.split("/")[0] ?? ""]?.listing === "openrouter";
}

/**
 * Offline. Our own table comes first, and the package is loaded only for a provider that it covers. Without its
 * `region`, a cloud's model has the price of a regional endpoint.
 */
export async function lookUpModel(providerId: string, region?: string): Promise<KnownFacts> {
  const [provider = "", ...rest] = providerId.split("/");
  if (SERVICES[provider]?.isCloud) return lookUpOnCloud(provider, rest.join("/"), region);
  const list = PRICE_LISTS.get(provider);
  const model = rest
    .join("/")
    .toLowerCase()
    .replace(/^models\//, "");
  if (!list || !model || model.length > 200) return {};
  const wanted = stem(`${provider}/${model}`);
  const row = PRICE_TABLE.find(({ models }) => Object.keys(models).some((id) => stem(id) === wanted));
  if (row) return factsOf(row);

  const { calcPrice } = await import("@pydantic/genai-prices");
  const found = calcPrice({}, model, { providerId: list });
  if (!found || !isSameModel(model, found.model)) return { contextWindow: familyWindow(model), isWindowGuessed: true };
  const contextWindow = found.model.context_window ?? familyWindow(model);
  // The data writes "free" and "not known" alike, as no rates.
  if (!found.model_price.input_mtok || !found.model_price.output_mtok) return { contextWindow };

  function cost(usage: Usage, at: Date): number {
    const counts = {
      input_tokens: promptTokens(usage),
      cache_read_tokens: usage.cacheRead,
      cache_write_tokens: usage.cacheWrite,
      output_tokens: usage.output,
    };
    const price = calcPrice(counts, model, { providerId: list, timestamp: at });
    if (!price) throw new Error(`The price data no longer holds ${providerId}.`);
    return price.total_price;
  }
  return { cost, contextWindow };
}

async function lookUpOnCloud(provider: string, model: string, region: string | undefined): Promise<KnownFacts> {
  const { id, times, mostWindow = Infinity } = listPriceOf(provider, model, region);
  const { cost, contextWindow, isWindowGuessed } = await lookUpModel(id);
  return {
    cost: cost && times ? (usage, at) => cost(usage, at) * times : undefined,
    contextWindow: contextWindow && Math.min(contextWindow, mostWindow),
    isWindowGuessed,
  };
}

function factsOf({ price, long, contextWindow }: PriceRow): ModelFacts {
  return {
    cost: (usage) => costAt(long && promptTokens(usage) > long.above ? long.price : price, usage),
    contextWindow,
  };
}

/** The least that a current model of the family has, for one whose window the data lacks. */
function familyWindow(model: string): number | undefined {
  if (/^(google\/)?gemini-[2-9]/.test(model)) return 1_000_000;
  return /^(anthropic\/)?claude-/.test(model) ? 200_000 : undefined;
}

/** The data also matches by prefix and substring, which would give a new model the price of an old namesake. */
function isSameModel(model: string, entry: ModelInfo): boolean {
  return [entry.id, ...namesIn(entry.match)].some((name) => stem(name) === stem(model));
}

function stem(name: string): string {
  return name.toLowerCase().replaceAll(".", "-").replace(SNAPSHOT, "");
}

function namesIn(match: ModelInfo["match"]): string[] {
  if ("or" in match) return match.or.flatMap(namesIn);
  if ("equals" in match) return [match.equals];
  return "starts_with" in match ? [match.starts_with] : [];
}
