import { caches } from "../../providers/abilities.js";
import {
  type GenerateIo,
  type ModelRequest,
  type Provider,
  ProviderError,
  type Reply,
  type Usage,
} from "../../providers/contract.js";
import { isScript } from "../../providers/is-script.js";
import { NO_USAGE, promptTokens, totalTokens } from "../../providers/messages.js";
import type { ModelFacts } from "../../providers/prices.js";
import { Timeout } from "../awake-time.js";
import type { Charge, Fact } from "../journal/events.js";
import { FLEX_REPLY_MS, slackMs } from "../money/deadline.js";
import { likelyPrompt, likelyTokens, textOf } from "../money/estimate.js";
import type { PendingCharge } from "../money/pending.js";
import { priced, Tally } from "../money/tally.js";
import { formatCount, formatDuration } from "../units.js";
import { onAbort, untilAborted } from "./abort.js";
import type { IterationContext } from "./context.js";
import { windowIn } from "./overflow.js";
import { checkRefusal } from "./refusals.js";
import type { Candidate } from "./route.js";
import { withNativeCalls, withTextProtocol } from "./text-protocol/index.js";
import { estimateTokens, requestChars } from "./window.js";

/** One request to one model. However it ends, that is recorded with what it cost. */
export async function attempt(context: IterationContext, candidate: Candidate, request: ModelRequest): Promise<Reply> {
  const { conversation, pendingCharges, recorder, scope, workspace } = context;
  const provider = candidate.provider.id;
  const { habits } = candidate;
  const [measured, { unanswered }] = [conversation.measuredBy(provider), conversation];
  const prompt = likelyPrompt(request, { measured, unanswered, density: habits.density, isCaching: caches(provider) });
  const asked = {
    prompt,
    unmeasured: measured ? undefined : promptTokens(prompt) / habits.density,
    billing: request.longCache && /claude/i.test(provider) ? { hourCacheWrite: prompt.cacheWrite } : undefined,
    maxOutput: request.maxOutput,
  };
  const tally = new Tally(asked, habits, () => void keepPending());
  const seq = recorder.state.seq + 1;
  recorder.emit(scope, { type: "model.requested", provider });
  // A resume counts only the requests that the journal knows of.
  await recorder.flush();
  const line = pendingCharges.open(seq);
  const onSend = (): void => {
    tally.isSent = true;
    if (isOpen) line.update(tally.soFar);
  };
  let isOpen = true;
  async function keepPending(): Promise<void> {
    const facts: ModelFacts = await candidate.facts().catch(() => ({}));
    if (isOpen && tally.isSent) line.update(priced(provider, facts, tally.soFar));
  }
  function record(fact: Fact, charge: Charge): void {
    isOpen = false;
    line.update(charge.usage && { ...charge, usage: charge.usage });
    recorder.emit(scope, { ...fact, ...charge });
    recorder.flush().then(line.free, () => {});
  }

  let reply: Reply;
  try {
    if (!candidate.provider.callsOnSend && !isScript(candidate.provider)) onSend();
    reply = await stream(context, candidate, request, { tally, onSend });
  } catch (error) {
    const billed = billedFor(error, tally);
    const charge = billed ? priced(provider, await candidate.facts(), billed) : {};
    if (error instanceof ProviderError) {
      const contextWindow = windowIn(error, request, context);
      const failure = { provider, kind: error.kind, message: error.message, ...(contextWindow && { contextWindow }) };
      const refusal = error.refusal && checkRefusal(error.refusal, workspace.mask);
      record({ type: "model.failed", ...failure, ...(refusal && { refusal }) }, charge);
    } else record({ type: "model.abandoned", provider }, charge);
    throw error;
  }
  if (totalTokens(reply.usage) > 0) tally.finish(reply.usage);
  const refusal = reply.stop === "refusal" && checkRefusal(reply.refusal, workspace.mask);
  // A filter often ends the stream before its counts.
  const charge =
    refusal && totalTokens(reply.usage) === 0 && tally.isSent
      ? priced(provider, await candidate.facts(), tally.soFar)
      : await chargeFor(context, candidate, request, reply, prompt);
  record({ type: "message", message: reply.message, stop: reply.stop, ...(refusal && { refusal }) }, charge);
  return reply;
}

class SilenceError extends ProviderError {}

/** A service bills what it has worked on, whether or not the answer arrives. It does not bill a request that it turns away. */
function billedFor(error: unknown, tally: Tally): PendingCharge | undefined {
  const failure = error instanceof ProviderError && !(error instanceof SilenceError) ? error : undefined;
  const stated = failure?.usage && totalTokens(checkUsage(failure.usage)) > 0 ? checkUsage(failure.usage) : undefined;
  if (!tally.isSent) return stated && { usage: stated };
  if (stated) tally.onUsage(stated);
  const isCut = failure?.kind === "network" && !failure.problem && tally.isAccepted;
  return !failure || isCut || tally.hasWorked ? tally.soFar : undefined;
}

/** A flex request may not queue for so long that the run misses `--by`. */
function idleTimeoutFor({ budget, recorder }: IterationContext, { tier }: ModelRequest): number {
  const { idleTimeout } = recorder.state.spec.settings;
  return tier ? Math.min(idleTimeout, Math.max(FLEX_REPLY_MS, slackMs(budget.root))) : idleTimeout;
}

async function stream(
  context: IterationContext,
  candidate: Candidate,
  request: ModelRequest,
  { onSend, tally }: { tally: Tally; onSend(): void },
): Promise<Reply> {
  const { recorder, scope } = context;
  const idleTimeout = idleTimeoutFor(context, request);
  const controller = new AbortController();
  const { signal } = controller;
  const unlink = onAbort(context.signal, () => controller.abort(context.signal.reason));
  const idle = new Timeout(idleTimeout, () => {
    const message = `${candidate.provider.id} sent nothing for ${formatDuration(idleTimeout)}. For a slow model, raise --idle-timeout.`;
    controller.abort(new SilenceError(message, { kind: "timeout" }));
  });
  const masker = context.workspace.maskStream();
  let open = true;
  const onProgress = (output?: string, isReasoning?: boolean): void => {
    if (!open) return;
    idle.refresh();
    tally.onOutput(output, isReasoning);
  };
  const onUsage: GenerateIo["onUsage"] = (usage, billing) => open && tally.onUsage(checkUsage(usage), billing);
  const onText = (text: string): void => {
    onProgress(text);
    if (open) recorder.emitText(scope, masker.push(text));
  };
  try {
    const provider = (candidate.textProtocol ? withTextProtocol : withNativeCalls)(checked(candidate.provider));
    const reply = await untilAborted(
      provider.generate(request, { signal, onText, onProgress, onSend, onUsage }),
      signal,
    );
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

/** A caller's own provider may be plain JavaScript. */
function checkReply(reply: Reply, id: string): Reply {
  if (reply?.message?.role !== "assistant" || !Array.isArray(reply.message.parts)) {
    throw new Error(`${id} must resolve to { message: { role: "assistant", origin, parts }, stop, usage }.`);
  }
  return { ...reply, usage: checkUsage(reply.usage) };
}

/** A count that is not a number would switch every cap off. */
function checkUsage(usage: Usage): Usage {
  const count = (key: keyof Usage): number => (usage?.[key] > 0 ? Number(usage[key]) : 0);
  return {
    input: count("input"),
    cacheRead: count("cacheRead"),
    cacheWrite: count("cacheWrite"),
    output: count("output"),
  };
}

async function chargeFor(
  context: IterationContext,
  candidate: Candidate,
  request: ModelRequest,
  { billing, message, usage }: Reply,
  prompt: Usage,
): Promise<Charge> {
  const { id } = candidate.provider;
  const isCounted = totalTokens(usage) > 0;
  if (!isCounted && context.caps().length === 0) return { usage, costUsd: null };
  const facts = await candidate.facts();
  if (isCounted) {
    if (!facts.contextWindow) noticeTruncation(context, candidate, request, usage);
    return priced(id, facts, { usage, billing });
  }
  noticeOnce(context, candidate, "no usage", `${id} reports no token counts, so the budget is held to an estimate.`);
  const output = Math.ceil(likelyTokens(textOf(message)));
  // With no counts, nothing shows that there is a cache.
  return priced(id, facts, { usage: { ...NO_USAGE, input: promptTokens(prompt), output }, billing, estimated: true });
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
