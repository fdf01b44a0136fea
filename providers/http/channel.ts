import type { IncomingMessage } from "node:http";
import { ServiceError } from "../failures/service-error.js";
import { isObject, mendSurrogates, parseJson } from "../json.js";
import { eventStreamResponse, Headers } from "./fetch-classes.js";
import type { Transport } from "./transport.js";

const MAX_UNSTREAMED_BYTES = 8 * 1024 * 1024;
/** How long a server may take to end its response after the last event, before the socket is given up. */
const LINGER_MS = 1000;

/** One request's use of the transport, in the shape that an SDK wants. */
export interface Channel {
  fetch: typeof fetch;
  wasUsed(): boolean;
  /** What went wrong beneath the SDK, if anything did. */
  failure(): unknown;
  /** After a whole reply: hands the socket back for the next request. */
  release(): void;
  destroy(): void;
}

export function openChannel(transport: Transport, signal: AbortSignal): Channel {
  let used = false;
  let failure: unknown;
  let body: IncomingMessage | undefined;
  let chunks: AsyncIterator<Uint8Array> | undefined;
  // A signal of its own, so that an abort after the reply does not cost the socket.
  const own = new AbortController();
  const abort = (): void => own.abort();
  signal.addEventListener("abort", abort);

  function fail(error: unknown): never {
    failure ??= error;
    throw error;
  }

  async function send(url: string, init: RequestInit = {}): Promise<Response> {
    used = true;
    const headers = {
      ...Object.fromEntries(new Headers(init.headers as Record<string, string>)),
      "accept-encoding": "identity",
    };
    body = await transport.post({ url, headers, body: mendSurrogates(String(init.body)), signal: own.signal });
    // Errors reach whoever reads the body. One that comes when nobody does must not end the process.
    body.on("error", () => {});
    if (body.statusCode !== 200 || /json|html/.test(body.headers["content-type"] ?? "")) {
      const whole = [Buffer.from(await readUnstreamed(body))].values();
      return eventStreamResponse(
        url,
        toEventStream(async () => whole.next()),
      );
    }
    const source = body[Symbol.asyncIterator]();
    chunks = source;
    return eventStreamResponse(
      url,
      toEventStream(() => source.next().catch(fail)),
    );
  }

  async function release(): Promise<void> {
    signal.removeEventListener("abort", abort);
    const timer = setTimeout(() => body?.destroy(), LINGER_MS).unref();
    try {
      while (chunks && !(await chunks.next()).done);
    } catch {
      // The reply is whole; only the socket is lost.
    } finally {
      clearTimeout(timer);
    }
  }

  return {
    fetch: (url, init) => send(String(url), init).catch(fail),
    wasUsed: () => used,
    failure: () => failure,
    release: () => void release(),
    destroy() {
      signal.removeEventListener("abort", abort);
      body?.destroy();
    },
  };
}

function toEventStream(next: () => Promise<IteratorResult<Uint8Array>>): ReadableStream<Uint8Array> {
  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    const { done, value } = await next();
    // Some servers leave out the blank line after the last event, which the SDKs would then drop.
    controller.enqueue(done ? Buffer.from("\n\n") : value);
    if (done) controller.close();
  }
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}

/** An error as a rule, but also a mislabelled stream, or a whole reply from a server that cannot stream. */
async function readUnstreamed(body: IncomingMessage): Promise<string> {
  const { statusCode: status, headers } = body;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of body) {
      size += chunk.length;
      if (size > MAX_UNSTREAMED_BYTES) break;
      chunks.push(chunk);
    }
  } catch (error) {
    if (status === 200) throw error;
  }
  const text = Buffer.concat(chunks).toString().trim();
  const json = parseJson(text);
  if (status === 200 && /^(data|event|id)?:/.test(text)) return `${text}\n\n`;
  if (status === 200 && isObject(json) && json.choices) return `data: ${JSON.stringify(json)}\n\ndata: [DONE]\n\n`;
  throw new ServiceError(json ?? text, status, headers);
}
