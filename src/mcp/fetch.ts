import type { Env } from "../../providers/setup.js";
import { sendRequest } from "../http-client.js";
import type { Fetch } from "./contract.js";

/** The global fetch knows nothing of the run's proxy, and drops an event stream after five quiet minutes. */
export function streamingFetch(env: Env): Fetch {
  return async (address, { method, headers: given, body, signal } = {}) => {
    const headers = { "user-agent": "agentloop", ...Object.fromEntries(new Headers(given)) };
    return sendRequest(new URL(address), env, { method, headers, body: String(body ?? ""), signal });
  };
}
