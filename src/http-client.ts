// Every request but a model's: GitHub, notifications, MCP servers and traces.
import { basicLogin, toResponse } from "../providers/http/fetch.js";
import { findProxy, proxyRefusal } from "../providers/http/proxy.js";
import type { Env } from "../providers/setup.js";

/**
 * One request on a connection of its own, which ends with the body or the signal. Unlike the global fetch, it uses the
 * proxy in `env`, has no time limits and follows no redirects.
 */
export async function sendRequest(url: URL, env: Env, request: RequestInit = {}): Promise<Response> {
  const { method = "GET", signal } = request;
  const body = request.body instanceof Uint8Array ? request.body : String(request.body ?? "");
  const proxy = findProxy(url, env)?.url;
  const login = basicLogin(url);
  // This loads Node's own client first. Otherwise undici would put itself behind the whole process's fetch.
  const given = Object.fromEntries(new Headers(request.headers));
  const headers = { "user-agent": "agentloop", ...(login && { authorization: login }), ...given };
  const { Agent, ProxyAgent } = (await import("undici")).default;
  signal?.throwIfAborted();
  // undici leaves a socket that is still connecting, unless that has a signal.
  const closed = new AbortController();
  const connect = { signal: closed.signal, timeout: 0 };
  const through = { proxyTunnel: false, proxyTls: connect, requestTls: connect, token: proxy && basicLogin(proxy) };
  const agent = proxy ? new ProxyAgent({ ...through, uri: proxy.origin }) : new Agent({ connect });
  const close = (): void => {
    signal?.removeEventListener("abort", close);
    closed.abort(signal?.reason);
    agent.destroy().catch(() => {});
  };
  signal?.addEventListener("abort", close);
  try {
    const target = { origin: url.origin, path: url.pathname + url.search, signal: closed.signal };
    const reply = await agent.request({ ...target, method, headers, body, headersTimeout: 0, bodyTimeout: 0 });
    return toResponse(reply.statusCode, reply.headers, reply.body.on("close", close));
  } catch (error) {
    close();
    throw signal?.reason ?? inSystemTerms(error as NodeJS.ErrnoException);
  }
}

/** Messages show an error's code, and undici's own would mean nothing to a user. */
function inSystemTerms(error: NodeJS.ErrnoException): Error {
  const status = /^Proxy .*\((\d{3})\)/.exec(error.message)?.[1];
  if (status) return proxyRefusal(Number(status));
  const isHangUp = error.code === "UND_ERR_SOCKET" || error.code === "UND_ERR_PRX_CONN";
  return isHangUp ? Object.assign(new Error("socket hang up"), { code: "ECONNRESET" }) : error;
}
