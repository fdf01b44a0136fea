/// <reference path="./undici.d.ts" />
import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";

export interface Outgoing {
  url: string;
  headers: Record<string, string>;
  body: string;
  signal: AbortSignal;
}

export interface Incoming {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  body: Readable;
}

/** A pool of sockets to one server. It has no time limits and follows no redirects. */
export interface Transport {
  post(request: Outgoing): Promise<Incoming>;
  close(): Promise<void>;
}

/** Routers forget a quiet connection without telling either end. This closes unused sockets only. */
const UNUSED_SOCKET_MS = 55_000;

/** The global fetch will not do: it gives up after five quiet minutes, and its sockets are the whole process's. */
export function openTransport(baseUrl: string, proxy: URL | undefined): Promise<Transport> {
  return proxy ? throughProxy(proxy) : direct(baseUrl);
}

async function direct(baseUrl: string): Promise<Transport> {
  const { Agent, request } = baseUrl.startsWith("https:") ? await import("node:https") : await import("node:http");
  const agent = new Agent({ keepAlive: true, timeout: UNUSED_SOCKET_MS });
  return {
    async post({ url, headers, body, signal }) {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        request(url, { method: "POST", agent, headers, signal }, resolve).on("error", reject).end(body);
      });
      return { status: response.statusCode ?? 0, headers: response.headers, body: response };
    },
    close: async () => agent.destroy(),
  };
}

async function throughProxy(proxy: URL): Promise<Transport> {
  // The package's main module would install a global dispatcher.
  const [{ default: ProxyAgent }, { default: request }] = await Promise.all([
    import("undici/lib/dispatcher/proxy-agent.js"),
    import("undici/lib/api/api-request.js"),
  ]);
  // Many proxies allow tunnels to port 443 only, so plain HTTP is forwarded instead.
  const agent = new ProxyAgent({ uri: proxy.href, proxyTunnel: false });
  return {
    async post({ url, ...options }) {
      const { origin, pathname, search } = new URL(url);
      const target = { origin, path: pathname + search, method: "POST", headersTimeout: 0, bodyTimeout: 0 };
      const { statusCode, headers, body } = await request.call(agent, { ...target, ...options });
      return { status: statusCode, headers, body };
    },
    close: () => agent.destroy(),
  };
}
