import type { IncomingMessage } from "node:http";
import { findProxy } from "../../providers/http/proxy.js";
import { openTransport } from "../../providers/http/transport.js";
import { Timeout } from "../awake-time.js";
import type { Environment } from "../workspace/contract.js";

const MOST_REDIRECTS = 10;
const TIMEOUT_MS = 2 * 60_000;
/** Only a job's log is ever longer, and its end is what matters. */
const MOST_BYTES = 32 * 2 ** 20;

export interface Route {
  /** The API's origin. The token goes nowhere else, whatever a redirect or a page link says. */
  origin: string;
  env: Environment;
  signal?: AbortSignal;
}

/** A `fetch` that honours the user's proxy, and repeats a request whole when it is redirected. */
export async function send(route: Route, address: string, init: RequestInit): Promise<Response> {
  let url = new URL(address);
  let { method = "GET", body } = init;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const headers = Object.fromEntries(new Headers(init.headers));
    if (url.origin !== route.origin) delete headers.authorization;
    const response = await exchange(route, url, { method, headers, body: String(body ?? "") });
    const location = response.headers.get("location");
    if (!location || ![301, 302, 303, 307, 308].includes(response.status)) return response;
    if (response.status === 303) [method, body] = ["GET", undefined];
    url = new URL(location, url);
  }
  throw new Error("it redirects without end");
}

async function exchange(
  { env, signal }: Route,
  url: URL,
  request: { method: string; headers: Record<string, string>; body: string },
): Promise<Response> {
  signal?.throwIfAborted();
  const transport = await openTransport(url, findProxy(url, env)?.url);
  const own = new AbortController();
  const abort = (): void => own.abort(new Error("it did not answer in time"));
  const timeout = new Timeout(TIMEOUT_MS, abort);
  signal?.addEventListener("abort", abort);
  try {
    const reply = await transport.post({ ...request, url: url.href, signal: own.signal });
    const body = await readEnd(reply);
    const headers = Object.entries(reply.headers).map(([name, value]): [string, string] => [name, String(value)]);
    const response = new Response(body.length > 0 ? body : null, { status: reply.statusCode, headers });
    // Octokit reads it to find the next page.
    return Object.defineProperty(response, "url", { value: url.href });
  } catch (error) {
    throw own.signal.reason ?? error;
  } finally {
    timeout.clear();
    signal?.removeEventListener("abort", abort);
    await transport.close();
  }
}

async function readEnd(reply: IncomingMessage): Promise<Buffer<ArrayBuffer>> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of reply) {
    chunks.push(chunk);
    size += chunk.length;
    while (size > MOST_BYTES) size -= chunks.shift()?.length ?? 0;
  }
  return Buffer.concat(chunks);
}
