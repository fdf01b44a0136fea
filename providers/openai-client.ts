import { OpenAI } from "openai/client";
import { _iterSSEMessages as readEvents } from "openai/core/streaming";
import { VERSION } from "openai/version";
import { type Exchange, NO_TIMEOUT } from "./adapter.js";
import { ServiceError } from "./failures/service-error.js";
import { afterResults } from "./images.js";
import { isObject, parseJson } from "./json.js";

/** The SDK with nothing from process.env. */
export class Client extends OpenAI {
  constructor(exchange: Exchange) {
    super({
      apiKey: exchange.apiKey,
      baseURL: exchange.baseUrl,
      fetch: exchange.fetch,
      adminAPIKey: null,
      organization: null,
      project: null,
      webhookSecret: null,
      maxRetries: 0,
      timeout: NO_TIMEOUT,
      logLevel: "off",
    });
    // Set here, since the constructor would merge in OPENAI_CUSTOM_HEADERS. The SDK would give this class's name as its own.
    this._options.defaultHeaders = { "User-Agent": `OpenAI/JS ${VERSION}`, ...hostHeaders(exchange) };
  }
}

function hostHeaders({ provider, turns }: Exchange): Record<string, string> {
  if (provider === "openrouter") return { "X-Title": "agentloop" };
  if (provider !== "copilot") return {};
  const hasImages = turns.some((turn) => turn.role === "user" && afterResults(turn).images.length > 0);
  return {
    "User-Agent": "agentloop",
    "X-Initiator": turns.length === 1 ? "user" : "agent",
    ...(hasImages && { "Copilot-Vision-Request": "true" }),
  };
}

/** The SDK's own iterator hides `[DONE]`, and throws away the usage that comes with an error. */
export async function* eventsOf<Event>(response: Response): AsyncGenerator<Event | "done"> {
  for await (const { event, data } of readEvents(response, new AbortController())) {
    if (data.startsWith("[DONE]")) {
      yield "done";
    } else if (event === "error") {
      throw new ServiceError(parseJson(data) ?? data);
    } else if (data.trim() && !/^(ping|keep-?alive)$/.test(event ?? "")) {
      const parsed: unknown = JSON.parse(data);
      if (isObject(parsed)) yield parsed as Event;
    }
  }
}
