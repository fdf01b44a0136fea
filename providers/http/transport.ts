import http, { type ClientRequest, type IncomingMessage, type RequestOptions } from "node:http";
import { isIP } from "node:net";
import { unescape as decodePercents } from "node:querystring";
import type { Duplex } from "node:stream";
import type { ConnectionOptions } from "node:tls";
import { urlToHttpOptions } from "node:url";

export interface Outgoing {
  url: string;
  /** Default: POST. */
  method?: string;
  headers: Record<string, string>;
  body: string | Uint8Array;
  signal: AbortSignal;
}

/** A pool of sockets to one server. It has no time limits and follows no redirects. */
export interface Transport {
  post(request: Outgoing): Promise<IncomingMessage>;
  close(): Promise<void>;
}

/** Routers forget a quiet connection without telling either end. This closes unused sockets only. */
const UNUSED_SOCKET_MS = 55_000;

/** The global fetch will not do: it gives up after five quiet minutes, and its sockets are the whole process's. */
export async function openTransport(target: URL, proxy: URL | undefined): Promise<Transport> {
  const tunnelled = proxy && target.protocol === "https:";
  const { Agent, request } = await clientFor(tunnelled || !proxy ? target : proxy);
  const agent = new Agent({ keepAlive: true, timeout: UNUSED_SOCKET_MS });
  const closeTunnels = tunnelled ? await tunnel(agent, target, proxy) : undefined;

  function route(url: string, headers: Outgoing["headers"]): RequestOptions {
    // Many proxies allow tunnels to port 443 only, so plain HTTP is handed over whole.
    if (proxy && !tunnelled) return toProxy(proxy, url, { ...headers, host: target.host });
    return { ...urlToHttpOptions(new URL(url)), headers };
  }

  return {
    post: ({ url, method = "POST", headers, body, signal }) =>
      new Promise((resolve, reject) => {
        signal.throwIfAborted();
        // A request that still waits for its tunnel would not report the abort until it had one.
        signal.addEventListener("abort", () => reject(signal.reason));
        request({ ...route(url, headers), method, agent, signal }, resolve)
          .on("error", reject)
          .end(body);
      }),
    async close() {
      closeTunnels?.();
      agent.destroy();
    },
  };
}

async function clientFor({ protocol }: URL): Promise<Pick<typeof http, "Agent" | "request">> {
  return protocol === "https:" ? import("node:https") : http;
}

function toProxy(proxy: URL, path: string, headers: Outgoing["headers"]): RequestOptions & { servername: string } {
  const { protocol, hostname, port } = urlToHttpOptions(new URL(proxy.origin));
  const login = Buffer.from(decodePercents(`${proxy.username}:${proxy.password}`)).toString("base64");
  const authorization = proxy.username ? { "proxy-authorization": `Basic ${login}` } : {};
  // Left alone, Node would check the proxy's certificate against the Host header.
  const servername = hostname && !isIP(hostname) ? hostname : "";
  return { protocol, hostname, port, servername, path, headers: { ...headers, ...authorization } };
}

/** Makes the agent open its connections through the proxy. Returns a function that ends those still opening. */
async function tunnel(agent: http.Agent, target: URL, proxy: URL): Promise<() => void> {
  const [{ request }, tls] = await Promise.all([clientFor(proxy), import("node:tls")]);
  const host = `${target.hostname}:${target.port || 443}`;
  const opening = new Set<ClientRequest>();

  function createConnection(options: ConnectionOptions, done: (error: Error | null, socket?: Duplex) => void): void {
    const asking = request({
      ...toProxy(proxy, host, { host, connection: "keep-alive" }),
      method: "CONNECT",
      agent: false,
    });
    opening.add(asking.on("close", () => opening.delete(asking)));
    asking.on("error", done).end();
    asking.on("connect", ({ statusCode = 0 }, socket) => {
      if (statusCode === 200) return done(null, tls.connect({ ...options, socket }));
      socket.destroy();
      const code = statusCode < 500 ? "PROXY_REFUSED" : undefined;
      done(Object.assign(new Error(`the proxy answered with HTTP ${statusCode}`), { code }));
    });
  }

  Object.assign(agent, { createConnection });
  return () => {
    for (const asking of opening) asking.destroy();
  };
}
