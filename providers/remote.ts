import { createHash } from "node:crypto";
import { type Account, AccountError } from "./accounts/contract.js";
import type { Adapter, Answer, Exchange } from "./adapter.js";
import { withUniqueCallIds } from "./call-ids.js";
import type { Opened } from "./connect.js";
import { type GenerateIo, type ModelRequest, ProviderError, type Reply } from "./contract.js";
import { effortToSend } from "./efforts.js";
import { explain } from "./failures/explain.js";
import { OverflowError } from "./failures/overflow.js";
import { createFallbacks, type OptionalFeature } from "./fallbacks.js";
import { sellsFlex, withCapacityStatus } from "./flex.js";
import { NO_KEY, withHeaders } from "./headers.js";
import { toTurns } from "./history.js";
import { startAttempt } from "./http/attempt.js";
import { findProxy } from "./http/proxy.js";
import { openTransport } from "./http/transport.js";
import { NO_USAGE } from "./messages.js";
import { Meter } from "./meter.js";
import { modelName } from "./model-names.js";
import { OutputAllowance } from "./output-allowance.js";
import { OutputCeiling } from "./output-ceiling.js";
import { fitLimit } from "./output-limits.js";
import { SERVICES, type Wire } from "./services.js";
import type { ConnectSettings, ModelChoice } from "./setup.js";
import { withPortableSchema } from "./tool-schemas.js";

const ADAPTERS: Record<Wire, () => Promise<Adapter>> = {
  anthropic: () => import("./anthropic/generate.js"),
  gemini: () => import("./gemini/generate.js"),
  responses: () => import("./responses/generate.js"),
  chat: () => import("./chat/generate.js"),
};

/** Joins an adapter to the network, and gives every wire format the same history, replies and errors. */
export async function openRemote(
  id: string,
  choice: ModelChoice,
  settings: ConnectSettings,
  account: Account,
): Promise<Opened> {
  const { provider, baseUrl = "" } = choice;
  const model = modelName(provider, choice.model);
  const { env, contextWindow } = settings;
  const target = new URL(baseUrl);
  const proxy = findProxy(target, env);
  const wire = wireOf(choice);
  const [adapter, transport] = await Promise.all([ADAPTERS[wire](), openTransport(target, proxy?.url)]);
  const fixed = { provider, model, baseUrl, contextWindow, cacheKey: shorten(settings.cacheKey) };
  const signed = account.wrapFetch?.(transport.fetch) ?? transport.fetch;
  const fallbacks = createFallbacks(id);
  const allowance = new OutputAllowance();
  const ceiling = new OutputCeiling();

  async function ask(request: ModelRequest, io: GenerateIo, mayRenew: boolean): Promise<Reply> {
    io.signal.throwIfAborted();
    const apiKey = await account.ready(io.signal);
    const turns = toTurns({ ...request, messages: request.messages.map(fallbacks.asSent) }, fallbacks.isOwn);
    const meter = new Meter(io);
    const send = adapter.wrapFetch(withHeaders(signed, choice.headers, apiKey));
    const attempt = startAttempt(send, io, meter.report);
    const features = new Set<OptionalFeature>();
    const mayUse = (feature: OptionalFeature): boolean =>
      !fallbacks.refused.has(feature) && Boolean(features.add(feature));
    const reasoning = effortToSend(model, request.reasoning, fallbacks.refusedEfforts);
    const limit = Math.min(request.maxOutput ?? Infinity, allowance.take() ?? Infinity, ceiling.limit);
    const exchange: Exchange = {
      ...fixed,
      apiKey: apiKey ?? NO_KEY,
      reasoning,
      maxOutput: fitLimit(limit, { wire, model, reasoning, contextWindow }),
      flex: request.tier === "flex" && sellsFlex(provider) && mayUse("flexTier"),
      longCache: request.longCache === true,
      sharedPrefix: request.sharedPrefix,
      system: request.system.trim() && request.system,
      tools: request.tools.map(withPortableSchema),
      turns,
      fetch: attempt.fetch,
      mayUse,
      onText: (text) => text && io.onText(text),
      onProgress: (output, isReasoning) => io.onProgress?.(output || undefined, isReasoning),
      onUsage: meter.onUsage,
      onTier: (name) => sellsFlex(provider) && meter.onTier(name),
    };
    try {
      const answer = await adapter.generate(exchange);
      if (!answer) throw new Error("the reply stopped before its end");
      attempt.release();
      if (answer.stop === "length") ceiling.forgetCredit();
      return withUniqueCallIds(toReply(id, answer, meter), request.messages);
    } catch (thrown) {
      const failure = attempt.failure() ?? thrown;
      const cause = exchange.flex ? withCapacityStatus(failure) : failure;
      attempt.destroy();
      io.signal.throwIfAborted();
      if (cause instanceof AccountError) throw cause;
      if (fallbacks.fallBack(cause, { features, reasoning }, request)) return ask(request, io, mayRenew);
      if (ceiling.lower(cause, exchange.maxOutput)) return ask(request, io, mayRenew);
      const where = {
        choice: { ...choice, apiKey },
        env,
        proxy,
        keyFix: account.fix,
        readFailure: account.readFailure,
      };
      const error = explain(cause, { ...where, usage: meter.usage, sent: attempt.wasSent() });
      if (error.kind === "auth" && mayRenew && (await account.renew(apiKey, io.signal))) return ask(request, io, false);
      if (error instanceof OverflowError) error.isMended = allowance.lower(error.sizes, exchange.maxOutput);
      throw error;
    }
  }

  async function generate(request: ModelRequest, io: GenerateIo): Promise<Reply> {
    try {
      return await ask(request, io, true);
    } catch (error) {
      if (!(error instanceof AccountError)) throw error;
      throw new ProviderError(error.message, { kind: error.mayPass ? "network" : "auth" });
    }
  }

  return { id, generate, close: transport.close };
}

function wireOf({ provider, model, cloud }: ModelChoice): Wire {
  if (cloud) return cloud.wire;
  // Copilot serves its newer GPT models on Responses only.
  if (provider === "copilot" && /^gpt-(?![34]|5-mini)\d/.test(model)) return "responses";
  return SERVICES[provider]?.wire ?? "chat";
}

/** OpenAI refuses a cache key of more than 64 characters. */
function shorten(cacheKey: string): string {
  return cacheKey.length > 64 ? createHash("sha256").update(cacheKey).digest("hex") : cacheKey;
}

function toReply(
  origin: string,
  { parts: all, stop, refusal }: Answer,
  { usage = { ...NO_USAGE }, billing }: Meter,
): Reply {
  const parts = stop === "refusal" ? all.filter((part) => part.type !== "tool_call") : all;
  const calls = parts.some((part) => part.type === "tool_call");
  return {
    message: { role: "assistant", origin, parts },
    stop: stop === "end" && calls ? "tool_calls" : stop,
    ...(refusal && { refusal }),
    usage,
    ...(billing && { billing }),
  };
}
