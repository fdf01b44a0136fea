import type { Refusal } from "../contract.js";
import { isObject, type JsonObject } from "../json.js";
import { refusalInError } from "./filter-error.js";
import { readDuration, timeToRefill, timeToReset } from "./reset.js";
import type { ServiceError } from "./service-error.js";

const MAX_LENGTH = 4000;

/** What a service's error says, whichever of the many shapes it came in. */
export interface ErrorDetails {
  /** The HTTP status, or the one that an error inside a stream gives itself. */
  status?: number;
  /** Its words for a person. */
  message: string;
  /** Its words, codes and details together, to match against. */
  fullText: string;
  retryAfterMs?: number;
  /** How long until the end of its limit, where it names one. That may be much later than `retryAfterMs`. */
  resetsInMs?: number;
  /** When it was sent, by the server's clock if it says, since ours may be wrong. */
  sentAt: number;
  /** Anthropic and OpenAI can say so in a header, whatever the status. */
  asksForRetry: boolean;
  /** Set when it is a content filter's. */
  refusal?: Refusal;
}

export function readErrorDetails({ body, status, headers = {} }: ServiceError): ErrorDetails {
  const error = innermost(body);
  const { raw: upstream, error_type, limit_source } = isObject(error.metadata) ? error.metadata : ({} as JsonObject);
  const message = [error.message ?? error.detail ?? error.error ?? error.title, upstream]
    .map(asText)
    .filter(Boolean)
    .join(": ");
  const codes = [error.code, error.type, error.status, error.param, error.details, error_type, limit_source].map(
    asText,
  );
  // llama.cpp gives its sizes in fields of their own.
  const sizes = ["n_ctx", "n_prompt_tokens"].flatMap((key) => (error[key] ? `${key}: ${asText(error[key])}` : []));
  const fullText = [message, ...codes, ...sizes].join(" ").replace(/\s+/g, " ");
  const stated = [status, error.status_code, error.code, error.status]
    .map((code) => Number(asText(code)))
    .find((code) => code >= 300 && code < 600);
  const sentAt = Date.parse(String(headers.date)) || Date.now();
  return {
    status: stated,
    message,
    fullText,
    retryAfterMs: delayInHeaders(headers, sentAt) ?? delayInWords(fullText) ?? timeToRefill(error, headers, sentAt),
    resetsInMs: timeToReset(error, fullText, headers, sentAt),
    sentAt,
    asksForRetry: headers["x-should-retry"] === "true",
    refusal: refusalInError(error, message, stated),
  };
}

function innermost(body: unknown): JsonObject {
  const outer = Array.isArray(body) ? body[0] : body;
  if (!isObject(outer)) return { message: typeof outer === "string" ? withoutMarkup(outer) : "" };
  return isObject(outer.error) ? outer.error : outer;
}

/** A gateway's error page says all it has to say in its title. */
function withoutMarkup(text: string): string {
  const start = text.slice(0, MAX_LENGTH);
  return start.startsWith("<") ? (/<title>([^<]{1,200})/i.exec(start)?.[1] ?? "a web page") : start;
}

function asText(value: unknown): string {
  return (typeof value === "string" ? value : value == null ? "" : JSON.stringify(value)).slice(0, MAX_LENGTH);
}

function delayInHeaders(headers: NonNullable<ServiceError["headers"]>, sentAt: number): number | undefined {
  const after = String(headers["retry-after"] ?? "");
  // Azure sends 0 ms beside 1 second, so the first that is positive counts.
  const delays = [Number(headers["retry-after-ms"]), Number(after) * 1000];
  if (/[a-z]/i.test(after)) delays.push(Date.parse(after) - sentAt);
  return delays.find((delay) => Number.isFinite(delay) && delay > 0);
}

/** Gemini's `"retryDelay":"48s"`, OpenAI's "try again in 1m26.6s" or Azure's "retry after 6 seconds". */
function delayInWords(fullText: string): number | undefined {
  const [, duration = ""] =
    /"retryDelay":"([\d.]{1,20}s)/.exec(fullText) ??
    /(?:(?:try again|retry|resets?) (?:in|after)|please wait) ((?:[\d.]{1,20} ?(?:ms|m(?!o)|[dhs])){1,4})/i.exec(
      fullText,
    ) ??
    [];
  return readDuration(duration) || undefined;
}
