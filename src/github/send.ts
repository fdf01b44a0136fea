import { Timeout } from "../awake-time.js";
import { sendRequest } from "../http-client.js";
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
  const own = new AbortController();
  const abort = (): void => own.abort(new Error("it did not answer in time"));
  const timeout = new Timeout(TIMEOUT_MS, abort);
  signal?.addEventListener("abort", abort);
  try {
    const reply = await sendRequest(url, env, { ...request, signal: own.signal });
    const body = await readEnd(reply);
    const response = new Response(body.length > 0 ? body : null, reply);
    // Octokit reads it to find the next page.
    return Object.defineProperty(response, "url", { value: url.href });
  } catch (error) {
    throw own.signal.reason ?? error;
  } finally {
    timeout.clear();
    signal?.removeEventListener("abort", abort);
  }
}

async function readEnd({ body }: Response): Promise<Buffer<ArrayBuffer>> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    chunks.push(chunk);
    size += chunk.length;
    while (size > MOST_BYTES) size -= chunks.shift()?.length ?? 0;
  }
  return Buffer.concat(chunks);
}
