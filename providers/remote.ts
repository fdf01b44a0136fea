import { createHash } from "node:crypto";
import { type Adapter, type Answer, type Exchange, Refusal } from "./adapter.js";
import { withUniqueCallIds } from "./call-ids.js";
import type { Connection } from "./connect.js";
import type { AssistantMessage, GenerateIo, ModelRequest, Reply, Usage } from "./contract.js";
import { readComplaint } from "./failures/complaint.js";
import { explain } from "./failures/explain.js";
import { toTurns } from "./history.js";
import { openChannel } from "./http/channel.js";
import { findProxy } from "./http/proxy.js";
import { openTransport } from "./http/transport.js";
import { isObject } from "./json.js";
import { LIBERTIES, type Liberty, VOID_SIGNATURE } from "./liberties.js";
import { NO_USAGE } from "./messages.js";
import { SERVICES, type Wire } from "./services.js";
import type { ConnectSettings, ModelChoice } from "./setup.js";

const ADAPTERS: Record<Wire, () => Promise<{ generate: Adapter }>> = {
  anthropic: () => import("./anthropic/generate.js"),
  gemini: () => import("./gemini/generate.js"),
  responses: () => import("./responses/generate.js"),
  chat: () => import("./chat/generate.js"),
};

/** Joins an adapter to the network, and gives every wire format the same history, replies and errors. */
export async function openRemote(id: string, choice: ModelChoice, settings: ConnectSettings): Promise<Connection> {
  const { provider, model, apiKey, baseUrl = "" } = choice;
  const { env, reasoning, contextWindow } = settings;
  const proxy = findProxy(new URL(baseUrl), env);
  const [adapter, transport] = await Promise.all([ADAPTERS[wireOf(choice)](), openTransport(baseUrl, proxy?.url)]);
  const fixed = { provider, model, baseUrl, apiKey, reasoning, contextWindow, cacheKey: shorten(settings.cacheKey) };
  const callIds = /mistral|[a-z]stral/i.test(model + baseUrl) ? /^[a-z\d]{9}$/i : /^[\w-]{1,40}$/;
  const lessons = newLessons(id);

  async function generate(request: ModelRequest, io: GenerateIo): Promise<Reply> {
    io.signal.throwIfAborted();
    const channel = openChannel(transport, io.signal);
    const taken = new Set<Liberty>();
    let usage: Usage | undefined;
    const exchange: Exchange = {
      ...fixed,
      system: request.system.trim() && request.system,
      tools: request.tools,
      turns: toTurns(request, { callIds, isOwn: lessons.isOwn }),
      fetch: channel.fetch,
      mayTake: (liberty) => !lessons.refused.has(liberty) && Boolean(taken.add(liberty)),
      onText: (text) => text && io.onText(text),
      onProgress: () => io.onProgress?.(),
      onUsage: (totals) => {
        usage = totals;
      },
    };
    try {
      const answer = await adapter.generate(exchange);
      if (!answer) throw new Error("the reply stopped before its end");
      channel.release();
      return withUniqueCallIds(toReply(id, answer, usage), request.messages);
    } catch (thrown) {
      // The SDKs wrap or swallow what goes wrong beneath them.
      const cause = channel.failure() ?? thrown;
      channel.destroy();
      io.signal.throwIfAborted();
      if (lessons.learnFrom(cause, taken, request)) return generate(request, io);
      throw explain(cause, { choice, env, proxy, usage, sent: channel.wasUsed() });
    }
  }

  return { id, generate, close: transport.close };
}

interface Lessons {
  refused: ReadonlySet<Liberty>;
  isOwn(message: AssistantMessage): boolean;
  /** True when the request can be put another way. Each lesson is learnt once, so this ends. */
  learnFrom(cause: unknown, taken: ReadonlySet<Liberty>, request: ModelRequest): boolean;
}

/** What this server has turned out not to take. */
function newLessons(id: string): Lessons {
  const refused = new Set<Liberty>();
  const voided = new WeakSet<object>();
  const opaqueOf = ({ parts }: AssistantMessage): object[] => parts.map((part) => part.opaque).filter(isObject);
  const isOwn = (message: AssistantMessage): boolean =>
    message.origin === id && !opaqueOf(message).some((opaque) => voided.has(opaque));

  function learnFrom(cause: unknown, taken: ReadonlySet<Liberty>, { messages }: ModelRequest): boolean {
    if (!(cause instanceof Refusal) || (cause.status !== 400 && cause.status !== 422)) return false;
    const { signs } = readComplaint(cause);
    if (VOID_SIGNATURE.test(signs)) {
      const sent = messages.flatMap((message) =>
        message.role === "assistant" && isOwn(message) ? opaqueOf(message) : [],
      );
      for (const opaque of sent) voided.add(opaque);
      return sent.length > 0;
    }
    const liberty = [...taken].find((name) => LIBERTIES[name].test(signs));
    if (liberty) refused.add(liberty);
    return liberty !== undefined;
  }
  return { refused, isOwn, learnFrom };
}

function wireOf({ provider, model }: ModelChoice): Wire {
  // Copilot serves its newer GPT models on Responses only.
  if (provider === "copilot" && /^gpt-(?![34]|5-mini)\d/.test(model)) return "responses";
  return SERVICES[provider]?.wire ?? "chat";
}

/** OpenAI refuses a cache key of more than 64 characters. */
function shorten(cacheKey: string): string {
  return cacheKey.length > 64 ? createHash("sha256").update(cacheKey).digest("hex") : cacheKey;
}

function toReply(origin: string, { parts: all, stop }: Answer, usage: Usage = { ...NO_USAGE }): Reply {
  const parts = stop === "refusal" ? all.filter((part) => part.type !== "tool_call") : all;
  const calls = parts.some((part) => part.type === "tool_call");
  return { message: { role: "assistant", origin, parts }, stop: stop === "end" && calls ? "tool_calls" : stop, usage };
}
