import { findProxy } from "../../providers/http/proxy.js";
import { openTransport } from "../../providers/http/transport.js";
import { onAbort } from "../agent/abort.js";
import type { Resources } from "../options/validate.js";
import type { Fetch } from "./contract.js";

const BODILESS = [204, 205, 304];

/** The global fetch knows nothing of the run's proxy, and drops an event stream after five quiet minutes. */
export function streamingFetch(env: Resources["env"]): Fetch {
  return async (address, { method = "GET", headers, body, signal } = {}) => {
    signal?.throwIfAborted();
    const url = new URL(address);
    const transport = await openTransport(url, findProxy(url, env)?.url);
    // The SDK's signal lasts all night, and must not collect a listener for each request.
    const own = new AbortController();
    const unlink = signal && onAbort(signal, () => own.abort(signal.reason));
    const finish = (): Promise<void> => {
      unlink?.();
      return transport.close();
    };
    try {
      const request = { method, headers: { "user-agent": "agentloop", ...Object.fromEntries(new Headers(headers)) } };
      const reply = await transport.post({ ...request, url: url.href, body: String(body ?? ""), signal: own.signal });
      reply.on("error", () => {}).on("close", finish);
      const { statusCode: status = 500 } = reply;
      const pairs = Object.entries(reply.headers).map(([name, value]): [string, string] => [name, String(value)]);
      if (BODILESS.includes(status)) reply.resume();
      return new Response(BODILESS.includes(status) ? null : reply, { status, headers: pairs });
    } catch (error) {
      await finish();
      throw error;
    }
  };
}
