// What a service's own list of models says of one that the price data does not know.
import type { Account } from "../accounts/contract.js";
import type { Json } from "../contract.js";
import { readWhole } from "../failures/service-error.js";
import { withHeaders } from "../headers.js";
import type { Fetch } from "../http/fetch.js";
import { findProxy } from "../http/proxy.js";
import { openTransport } from "../http/transport.js";
import { isObject, type JsonObject, parseJson } from "../json.js";
import type { ModelFacts } from "../prices.js";
import { type Listing, SERVICES } from "../services.js";
import type { Env, ModelChoice } from "../setup.js";
import { readOpenRouterPrice } from "./openrouter-price.js";

const TIMEOUT_MS = 3000;
/** No model that can use tools has less, so a smaller figure means something else. */
const LEAST_WINDOW = 1024;

interface Format {
  path(model: string): string;
  headers(key: string): Record<string, string>;
  read(body: JsonObject, model: string): ModelFacts;
}

const bearer = (key: string) => ({ authorization: `Bearer ${key}` });

const FORMATS: Record<Listing, Format> = {
  anthropic: {
    path: (model) => `/v1/models/${encodeURIComponent(model)}`,
    // As the SDK sends them, so that a gateway which lets its requests through lets this one through too.
    headers: (key) => ({ ...bearer(key), "anthropic-version": "2026-10-21" }),
    read: (body) => ({ contextWindow: windowIn(body.max_input_tokens) }),
  },
  gemini: {
    path: (model) => `/v1beta/models/${encodeURIComponent(model.replace(/^models\//, ""))}`,
    headers: (key) => ({ "x-goog-api-key": key }),
    read: (body) => ({ contextWindow: windowIn(body.inputTokenLimit) }),
  },
  openrouter: {
    path: () => "/models",
    headers: bearer,
    read(body, model) {
      const entry = entriesOf(body).find(({ id }) => id === model);
      return { cost: readOpenRouterPrice(entry?.pricing), contextWindow: windowIn(entry?.context_length) };
    },
  },
  compatible: {
    path: () => "/models",
    headers: bearer,
    read(body, model) {
      const entries = entriesOf(body);
      const entry = entries.find(({ id }) => id === model);
      // llama.cpp serves its one model under any name. Its `n_ctx_train` is not what the server was started with.
      const meta = (entry ?? (entries.length === 1 ? entries[0] : undefined))?.meta;
      const served = isObject(meta) ? meta.n_ctx : undefined;
      return { contextWindow: windowIn(entry?.max_model_len ?? served ?? entry?.context_length) };
    },
  },
};

/** One GET, on sockets of its own that are closed afterwards. Whatever goes wrong, the facts are just unknown. */
export async function askListing(choice: ModelChoice, env: Env, account: () => Promise<Account>): Promise<ModelFacts> {
  const { provider, model, baseUrl } = choice;
  const listing = SERVICES[provider]?.listing;
  if (!listing) return {};
  const { path, headers, read } = FORMATS[listing];
  try {
    const url = new URL(baseUrl + path(model));
    const key = await (await account()).ready(AbortSignal.timeout(TIMEOUT_MS));
    const body = await getJson(url, env, (send) => {
      const request = { headers: key ? headers(key) : {}, signal: AbortSignal.timeout(TIMEOUT_MS) };
      return withHeaders(send, choice.headers, key)(url, request);
    });
    return isObject(body) ? read(body, model) : {};
  } catch {
    return {};
  }
}

async function getJson(url: URL, env: Env, get: (send: Fetch) => Promise<Response>): Promise<Json | undefined> {
  const transport = await openTransport(url, findProxy(url, env)?.url);
  try {
    const response = await get(transport.fetch);
    return response.status === 200 ? parseJson(await readWhole(response)) : undefined;
  } finally {
    await transport.close();
  }
}

function entriesOf({ data }: JsonObject): JsonObject[] {
  return Array.isArray(data) ? data.filter(isObject) : [];
}

function windowIn(value: Json | undefined): number | undefined {
  return typeof value === "number" && Number.isSafeInteger(value) && value >= LEAST_WINDOW ? value : undefined;
}
