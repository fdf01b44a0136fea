import { type ModelRequest, type Provider, ProviderError, type Reply, type Usage } from "../../providers/contract.js";
import { NO_USAGE, promptTokens, totalTokens } from "../../providers/messages.js";
import { Timeout } from "../awake-time.js";
import type { Charge } from "../journal/events.js";
import { formatCount, formatDuration } from "../units.js";
import { onAbort, untilAborted } from "./abort.js";
import type { IterationContext } from "./context.js";
import { windowIn } from "./overflow.js";
import type { Candidate } from "./route.js";
import { withNativeCalls, withTextProtocol } from "./text-protocol/index.js";
import { charsOf, estimateTokens, requestChars } from "./window.js";

/** One request to one model. The reply, or the failure, is recorded with what it cost. */
export async function attempt(context: IterationContext, candidate: Candidate, request: ModelRequest): Promise<void> {
  const { recorder, scope } = context;
  const provider = candidate.provider.id;
  recorder.emit(scope, { type: "model.requested", provider });
  let reply: Reply;
  try {
    reply = await stream(context, candidate, request);
  } catch (error) {
    if (error instanceof ProviderError) {
      const charge = error.usage && totalTokens(error.usage) > 0 ? await price(candidate, error.usage) : {};
      const contextWindow = windowIn(error, request, context);
      const failure = { provider, kind: error.kind, message: error.message, ...(contextWindow && { contextWindow }) };
      recorder.emit(scope, { type: "model.failed", ...failure, ...charge });
    }
    throw error;
  }
  const charge = await chargeFor(context, candidate, request, reply);
  recorder.emit(scope, { type: "message", message: reply.message, stop: reply.stop, ...charge });
}

async function stream(context: IterationContext, candidate: Candidate, request: ModelRequest): Promise<Reply> {
  const { recorder, scope } = context;
  const { idleTimeout } = recorder.state.spec.settings;
  const controller = new AbortController();
  const { signal } = controller;
  const unlink = onAbort(context.signal, () => controller.abort(context.signal.reason));
  const idle = new Timeout(idleTimeout, () => {
    const message = `${candidate.provider.id} sent nothing for ${formatDuration(idleTimeout)}. For a slow model, raise --idle-timeout.`;
    controller.abort(new ProviderError(message, { kind: "timeout" }));
  });
  const masker = context.workspace.maskStream();
  let open = true;
  const onProgress = (): void => {
    if (open) idle.refresh();
  };
  const onText = (text: string): void => {
    onProgress();
    if (open) recorder.emitText(scope, masker.push(text));
  };
  try {
    const provider = (candidate.textProtocol ? withTextProtocol : withNativeCalls)(checked(candidate.provider));
    const reply = await untilAborted(provider.generate(request, { signal, onText, onProgress }), signal);
    recorder.emitText(scope, masker.flush());
    return reply;
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    open = false;
    idle.clear();
    unlink();
  }
}

function checked(provider: Provider): Provider {
  const { id } = provider;
  return { id, generate: async (request, io) => checkReply(await provider.generate(request, io), id) };
}

/** A caller's own provider may be plain JavaScript, and a count that is not a number would switch every cap off. */
function checkReply(reply: Reply, id: string): Reply {
  if (reply?.message?.role !== "assistant" || !Array.isArray(reply.message.parts)) {
    throw new Error(`${id} must resolve to { message: { role: "assistant", origin, parts }, stop, usage }.`);
  }
  const count = (key: keyof Usage): number => (reply.usage?.[key] > 0 ? Number(reply.usage[key]) : 0);
  const usage = {
    input: count("input"),
    cacheRead: count("cacheRead"),
    cacheWrite: count("cacheWrite"),
    output: count("output"),
  };
  return { ...reply, usage };
}

async function price(candidate: Candidate, usage: Usage): Promise<Charge> {
  const { cost } = await candidate.facts();
  return { usage, costUsd: cost ? cost(usage, new Date()) : null };
}

async function chargeFor(
  context: IterationContext,
  candidate: Candidate,
  request: ModelRequest,
  reply: Reply,
): Promise<Charge> {
  if (totalTokens(reply.usage) > 0) {
    if (!(await candidate.facts()).contextWindow) noticeTruncation(context, candidate, request, reply.usage);
    return price(candidate, reply.usage);
  }
  const { maxCost, maxTokens } = context.recorder.state.spec.settings;
  if (maxCost === undefined && maxTokens === undefined) return { usage: reply.usage, costUsd: null };
  noticeOnce(
    context,
    candidate,
    "no usage",
    `${candidate.provider.id} reports no token counts, so the budget is held to an estimate.`,
  );
  const [input, output] = [estimateTokens(requestChars(request)), estimateTokens(charsOf([reply.message]))];
  return price(candidate, { ...NO_USAGE, input, output });
}

/** Some local servers drop the start of a prompt that outgrows their default window, and say nothing. */
function noticeTruncation(context: IterationContext, candidate: Candidate, request: ModelRequest, usage: Usage): void {
  const [sent, read] = [estimateTokens(requestChars(request)), promptTokens(usage)];
  if (read === 0 || sent < 4096 || read > sent / 2) return;
  const text = `${candidate.provider.id} read ${formatCount(read)} tokens of about ${formatCount(sent)}, so the server seems to cut prompts short. Raise its context length (Ollama: OLLAMA_CONTEXT_LENGTH; llama.cpp: --ctx-size) and give the same figure as --context-window.`;
  noticeOnce(context, candidate, "truncation", text);
}

function noticeOnce({ recorder, scope }: IterationContext, candidate: Candidate, topic: string, text: string): void {
  if (!candidate.noticed.has(topic)) recorder.emit(scope, { type: "notice", text });
  candidate.noticed.add(topic);
}
