import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type CallToolResult,
  Client,
  ProtocolError,
  type Tool as RemoteTool,
  SdkError,
  SdkErrorCode,
  SdkHttpError,
  SSEClientTransport,
  StreamableHTTPClientTransport,
  type Transport,
} from "@modelcontextprotocol/client";
import type { Fetch } from "../../providers/http/fetch.js";
import { Timeout } from "../awake-time.js";
import type { ServerPlan } from "./contract.js";
import { ProcessTransport } from "./process-transport.js";

const LONGEST_START_MS = 60_000;
/** Progress holds off the timeout, but not for ever. */
const LONGEST_CALL_MS = 3_600_000;
const MOST_FAILED_STARTS = 3;
const REST_MS = 60_000;
const GOODBYE_MS = 1000;
/** The SDK's timers would count the time in which this process is stopped. */
const NO_TIMEOUT = { timeout: 2 ** 31 - 1 };

interface Link {
  client: Client;
  transport: Transport;
}

/** One server, for the length of a run. A link that breaks is made anew for the next call, and no call runs twice. */
export class Server {
  readonly plan: ServerPlan;
  readonly #version: string;
  readonly #fetch: Fetch;
  readonly #closed = new AbortController();
  readonly #transports = new Set<Transport>();
  #link: Promise<Link> | undefined;
  #failedStarts = { count: 0, at: 0, error: undefined as unknown };

  constructor(plan: ServerPlan, version: string, fetch: Fetch) {
    this.#fetch = fetch;
    this.plan = plan;
    this.#version = version;
  }

  listTools(signal: AbortSignal): Promise<RemoteTool[]> {
    return this.#use(signal, async (client) => {
      if (!client.getServerCapabilities()?.tools) return [];
      return (await timed(this.plan.timeoutMs, signal, (options) => client.listTools(undefined, options))).tools;
    });
  }

  call(tool: RemoteTool, input: Record<string, unknown>, signal: AbortSignal): Promise<CallToolResult> {
    return this.#use(signal, (client) =>
      timed(this.plan.timeoutMs, signal, (options, onprogress) =>
        client.callTool({ name: tool.name, arguments: input }, { ...options, onprogress, toolDefinition: tool }),
      ),
    );
  }

  async close(): Promise<void> {
    this.#closed.abort();
    await Promise.all([...this.#transports].map((transport) => this.#hangUp(transport)));
  }

  async #use<T>(signal: AbortSignal, work: (client: Client) => Promise<T>, isFirstTry = true): Promise<T> {
    this.#link ??= this.#start(signal);
    const opening = this.#link;
    const forget = (): void => {
      if (this.#link === opening) this.#link = undefined;
    };
    const { client, transport } = await opening.catch((error: unknown) => {
      forget();
      throw error;
    });
    if (!client.transport && isFirstTry) {
      // It died between two calls, so this one has not been sent.
      forget();
      await this.#hangUp(transport);
      return this.#use(signal, work, false);
    }
    try {
      return await work(client);
    } catch (error) {
      if (signal.aborted || error instanceof ProtocolError) throw error;
      if (isFirstTry && hasExpired(error, transport)) {
        // Not hung up on, so that calls beside this one hear the same and follow.
        forget();
        return this.#use(signal, work, false);
      }
      // A server that is only slow or busy keeps its state, such as an open browser.
      if (!isBusy(error) && !(isTimeout(error) && (await this.#answers(client)))) {
        forget();
        await this.#hangUp(transport);
      }
      throw explain(error, transport, this.plan.timeoutMs);
    }
  }

  /** Even a refusal shows that it is alive. */
  #answers(client: Client): Promise<boolean> {
    return client.ping({ timeout: Math.min(this.plan.timeoutMs, 2000) }).then(
      () => true,
      (error) =>
        error instanceof ProtocolError ||
        (client.getProtocolEra() === "modern" && !isTimeout(error) && this.plan.type !== "stdio"),
    );
  }

  async #start(signal: AbortSignal): Promise<Link> {
    const { count, at, error } = this.#failedStarts;
    if (count >= MOST_FAILED_STARTS && performance.now() - at < REST_MS) throw error;
    try {
      const link = await this.#connect(signal, this.plan.type === "http" ? "auto" : "legacy");
      this.#failedStarts.count = 0;
      return link;
    } catch (cause) {
      if (!signal.aborted) this.#failedStarts = { count: count + 1, at: performance.now(), error: cause };
      throw cause;
    }
  }

  /** Some programs exit when the newer handshake comes first, so they get it only after refusing the older one. */
  async #connect(signal: AbortSignal, mode: "auto" | "legacy"): Promise<Link> {
    this.#closed.signal.throwIfAborted();
    const transport = transportFor(this.plan, this.#fetch);
    this.#transports.add(transport);
    const client = new Client(
      { name: "agentloop", version: this.#version },
      { logger: {}, versionNegotiation: { mode } },
    );
    const timeout = Math.min(this.plan.timeoutMs, LONGEST_START_MS);
    try {
      await timed(timeout, signal, (options) => client.connect(transport, options));
      return { client, transport };
    } catch (error) {
      await this.#hangUp(transport);
      if (mode === "legacy" && error instanceof ProtocolError) return this.#connect(signal, "auto");
      throw explain(error, transport, timeout);
    }
  }

  async #hangUp(transport: Transport): Promise<void> {
    if (transport instanceof StreamableHTTPClientTransport)
      await Promise.race([transport.terminateSession().catch(() => {}), sleep(GOODBYE_MS, undefined, { ref: false })]);
    await transport.close().catch(() => {});
    this.#transports.delete(transport);
  }
}

/** Limits a request to `limitMs`, which begin again at each call of `renew`. */
async function timed<T>(
  limitMs: number,
  signal: AbortSignal,
  request: (options: { signal: AbortSignal; timeout: number }, renew: () => void) => Promise<T>,
): Promise<T> {
  const own = new AbortController();
  const stop = (): void => own.abort(signal.reason);
  const giveUp = (): void => own.abort(new SdkError(SdkErrorCode.RequestTimeout, "timeout"));
  signal.throwIfAborted();
  signal.addEventListener("abort", stop);
  const [silence, whole] = [new Timeout(limitMs, giveUp), new Timeout(Math.max(limitMs, LONGEST_CALL_MS), giveUp)];
  // The SDK does not watch the signal while it opens an event stream.
  const ended = once(own.signal, "abort").then(() => Promise.reject(own.signal.reason));
  try {
    return await Promise.race([request({ ...NO_TIMEOUT, signal: own.signal }, () => silence.refresh()), ended]);
  } catch (error) {
    throw own.signal.aborted ? own.signal.reason : error;
  } finally {
    silence.clear();
    whole.clear();
    signal.removeEventListener("abort", stop);
  }
}

function transportFor(plan: ServerPlan, fetch: Fetch): Transport {
  if (plan.type === "stdio") return new ProcessTransport(plan);
  const Kind = plan.type === "sse" ? SSEClientTransport : StreamableHTTPClientTransport;
  return new Kind(new URL(plan.url), { fetch, requestInit: { headers: plan.headers } });
}

function isTimeout(error: unknown): boolean {
  return error instanceof SdkError && error.code === SdkErrorCode.RequestTimeout;
}

/** The server has forgotten the session, so it ran nothing. The protocol says 404, and many servers say 400. */
function hasExpired(error: unknown, { sessionId }: Transport): boolean {
  if (!(error instanceof SdkHttpError) || !sessionId) return false;
  return error.status === 404 || (error.status === 400 && /session/i.test(error.message));
}

function isBusy(error: unknown): boolean {
  return error instanceof SdkHttpError && (error.status === 429 || error.status >= 500);
}

function explain(error: unknown, transport: Transport, timeoutMs: number): Error {
  if (transport instanceof ProcessTransport && transport.ending) return new Error(transport.ending);
  if (isTimeout(error)) return new Error(`It gave no answer within ${timeoutMs / 1000}s, its "timeout".`);
  if (error instanceof SdkHttpError) {
    const fix = [401, 403].includes(error.status) ? 'Give it a token in "headers".' : 'Check its "url" and "type".';
    return new Error(`It answered with HTTP ${error.status}. ${isBusy(error) ? "Try again later." : fix}`);
  }
  // "fetch failed" says nothing; the system's words are at the end of the chain.
  let cause = error as Error;
  while (cause.cause instanceof Error) cause = cause.cause;
  return new Error(cause.message || (error as Error).message);
}
