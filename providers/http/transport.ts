import { setMaxListeners } from "node:events";
import http from "node:http";
import { basicLogin, type Fetch, toResponse } from "./fetch.js";
import { proxyRefusal, unbracket } from "./proxy.js";

/** A pool of sockets to one server. It has no time limits, follows no redirects and decodes nothing. */
export interface Transport {
  fetch: Fetch;
  close(): Promise<void>;
}

/** Routers forget a quiet connection without telling either end. This closes unused sockets only. */
const POOL = { keepAlive: true, timeout: 55_000 };

/** The global fetch will not do: it gives up after five quiet minutes, and its sockets are the whole process's. */
export async function openTransport(target: URL, proxy: URL | undefined): Promise<Transport> {
  const client = target.protocol === "https:" ? (await import("node:https")).default : http;
  const closed = new AbortController();
  setMaxListeners(0, closed.signal);
  const agent = proxy ? await proxyAgent(target, proxy, closed.signal) : new client.Agent(POOL);

  return {
    async fetch(url, { method, headers: given, body, signal } = {}) {
      const headers = { ...Object.fromEntries(new Headers(given)), "accept-encoding": "identity" };
      signal?.throwIfAborted();
      const reply = await new Promise<http.IncomingMessage>((resolve, reject) => {
        const request = client.request(url, { method, headers, agent }, resolve);
        // Node's own `signal` waits for a tunnel to open, and throws uncaught when an answer is whole but unread.
        signal?.addEventListener("abort", () => {
          reject(signal.reason);
          request.destroy();
        });
        // The agent would pass the proxy's refusal off as the server's answer.
        request.on("proxyConnect", ({ statusCode = 200 }) => statusCode === 200 || reject(proxyRefusal(statusCode)));
        // Closing aborts the socket beneath a tunnel too.
        request.on("proxy", ({ socket }) => socket.on("error", () => {}));
        request.on("error", reject).end(body);
      });
      return toResponse(reply.statusCode ?? 500, reply.headers, reply);
    },
    async close() {
      closed.abort();
      agent.destroy();
    },
  };
}

/** `signal` ends the tunnels that are still opening. */
async function proxyAgent(target: URL, proxy: URL, signal: AbortSignal): Promise<http.Agent> {
  const login = basicLogin(proxy);
  const options = { ...POOL, signal, headers: login ? { "proxy-authorization": login } : {} };
  // Many proxies allow tunnels to port 443 only, so plain HTTP is handed over whole.
  if (target.protocol === "http:") return new (await import("http-proxy-agent")).HttpProxyAgent(proxy.origin, options);
  const [{ HttpsProxyAgent }, tls] = await Promise.all([import("https-proxy-agent"), import("node:tls")]);
  const agent = new HttpsProxyAgent(proxy.origin, options);
  // The agent drops its options for the pool. For an IP address, it would hold the certificate to the proxy's name.
  agent.options.timeout = POOL.timeout;
  agent.options.checkServerIdentity = (_, cert) => tls.checkServerIdentity(unbracket(target.hostname), cert);
  return agent;
}
