// OTLP over HTTP. The SDK's own exporter reads process.env and shares the process's sockets.
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { JsonTraceSerializer, ProtobufTraceSerializer } from "@opentelemetry/otlp-transformer";
import type { ReadableSpan, SpanExporter } from "@opentelemetry/sdk-trace";
import { findProxy } from "../../providers/http/proxy.js";
import type { Env } from "../../providers/setup.js";
import { sendRequest } from "../http-client.js";
import type { Collector } from "./variables.js";

const WORTH_RETRYING = [429, 502, 503, 504];
const FIRST_DELAY_MS = 500;

export interface Exporter extends SpanExporter {
  /** Why spans were last not delivered, until some are. */
  readonly failure: string | undefined;
  /** Resolves once nothing is on its way. */
  forceFlush(): Promise<void>;
}

export async function openExporter(collector: Collector, env: Env): Promise<Exporter> {
  const { url, isJson, isGzipped, timeoutMs } = collector;
  // A proxy of the wrong kind is reported now, and not as lost spans.
  findProxy(url, env);
  const headers = {
    ...collector.headers,
    "content-type": isJson ? "application/json" : "application/x-protobuf",
    ...(isGzipped && { "content-encoding": "gzip" }),
  };
  const closed = new AbortController();
  const sending = new Set<Promise<void>>();
  let failure: string | undefined;
  let hasLost = false;

  /** How long to wait before another try, or undefined when there is to be none. */
  async function post(body: Uint8Array, signal: AbortSignal): Promise<number | undefined> {
    const response = await sendRequest(url, env, { method: "POST", headers, body, signal });
    await response.body?.cancel();
    const { status } = response;
    if (status >= 300) failure = `${url.host} answered with HTTP ${status}`;
    else if (!hasLost) failure = undefined;
    if (WORTH_RETRYING.includes(status)) return Number(response.headers.get("retry-after")) * 1000 || 0;
    hasLost ||= status >= 300;
    return undefined;
  }

  async function deliver(spans: ReadableSpan[]): Promise<void> {
    const bytes = (isJson ? JsonTraceSerializer : ProtobufTraceSerializer).serializeRequest(spans) ?? new Uint8Array();
    const body = isGzipped ? gzipSync(bytes) : bytes;
    const signal = AbortSignal.any([closed.signal, AbortSignal.timeout(timeoutMs)]);
    for (let delayMs = FIRST_DELAY_MS; ; delayMs *= 2) {
      const asked = await post(body, signal).catch(({ code }: NodeJS.ErrnoException) => {
        failure = signal.aborted ? `${url.host} gave no answer` : `${url.host} cannot be reached (${code})`;
        return 0;
      });
      if (asked === undefined) return;
      await sleep(Math.min(timeoutMs, Math.max(delayMs, asked)), undefined, { signal });
    }
  }

  return {
    get failure() {
      return failure ?? (sending.size > 0 ? `${url.host} gave no answer in time` : undefined);
    },
    export(spans, done) {
      const work = deliver(spans)
        .catch(() => {
          hasLost = true;
        })
        .then(() => {
          sending.delete(work);
          // Told of a failure, the SDK would only log it.
          done({ code: 0 });
        });
      sending.add(work);
    },
    async forceFlush() {
      await Promise.all(sending);
    },
    async shutdown() {
      closed.abort();
    },
  };
}
