import { isPlanModel } from "../../providers/accounts/chatgpt/plan.js";
import { type ModelRequest, ProviderError } from "../../providers/contract.js";
import { toolsFor } from "../../tools/index.js";
import { msToDeadline } from "../money/deadline.js";
import { formatClock, formatDuration } from "../units.js";
import { afford } from "./afford.js";
import { attempt } from "./attempt.js";
import type { IterationContext } from "./context.js";
import { TierChoice } from "./flex.js";
import { tellNews } from "./news.js";
import { makeRoom } from "./overflow.js";
import { modelsToAvoid } from "./refusals.js";
import type { Candidate } from "./route.js";
import { planImageTrim, planTrim } from "./window.js";

/** What came of asking the model for its next turn. A refusal counts as a reply. The last two are failures that the conversation can answer. */
export type RequestOutcome = "replied" | "stopped" | "context_overflow" | "malformed_call";

/** Asks until a reply comes, through outages and fallbacks. This is the only place where a request is retried. */
export async function requestTurn(context: IterationContext): Promise<RequestOutcome> {
  const { recorder, route } = context;
  chooseModel(context);
  const tiers = new TierChoice(context);
  while (await mayRequest(context)) {
    tellNews(context);
    const request = await buildRequest(context);
    if (context.signal.aborted) break;
    const candidate = route.current;
    const reservation = await afford(context, candidate, request);
    if (!reservation) break;
    const [{ maxOutput }, tier] = [reservation, await tiers.tierFor(candidate)];
    const stated = recorder.state.windows.get(candidate.provider.id);
    try {
      const asked = { ...request, ...(maxOutput && { maxOutput }), ...(tier && { tier }) };
      const reply = await attempt(context, candidate, asked).finally(reservation.release);
      route.succeeded();
      if (reply.stop === "length" && maxOutput && reply.usage.output >= maxOutput * 0.9)
        context.budget.caution("A reply was cut off at the output limit that the cap left room for.");
      tiers.answered(candidate, tier, reply);
      return "replied";
    } catch (error) {
      if (context.signal.aborted) break;
      if (!(error instanceof ProviderError)) throw error;
      if (error.refusal) {
        route.succeeded();
        return "replied";
      }
      if (error.kind === "context_overflow") {
        if (makeRoom(context, error, request, stated)) continue;
        return "context_overflow";
      }
      if (error.problem === "malformed_call") return "malformed_call";
      if (switchToTextProtocol(context, error)) continue;
      const delayMs = tier && tiers.refused(candidate, error);
      if (delayMs === undefined) await waitToRetry(context, inHindsight(error, candidate));
      else await pause(context, error, delayMs);
    }
  }
  return "stopped";
}

function chooseModel(context: IterationContext): void {
  const { recorder, route, scope } = context;
  const [avoided, now] = [modelsToAvoid(context), recorder.awakeMs()];
  const newIteration = recorder.state.progress[context.stepScope]?.turns === 0;
  const reason = route.recover(now, newIteration, avoided) ? "recovery" : route.leave(avoided, now) && "fallback";
  if (reason) recorder.emit(scope, { type: "model.switched", provider: route.current.provider.id, reason });
}

async function mayRequest({ hooks, offTheClock, recorder, scope, wait }: IterationContext): Promise<boolean> {
  for (;;) {
    const hold = await offTheClock(() => hooks.call("beforeRequest", recorder));
    if (hold === "stop" || recorder.state.stopping) return false;
    if (!hold) return true;
    recorder.emit(scope, { type: "wait.started", reason: "max_calls_per_hour", ...hold });
    await wait(hold.delayMs);
  }
}

async function buildRequest({
  conversation,
  recorder,
  route,
  scope,
  system,
  terms,
  tools,
}: IterationContext): Promise<ModelRequest> {
  const offered = toolsFor(route.current.provider.id, tools);
  const described = offered.map(({ name, description, parameters }) => ({ name, description, parameters }));
  const current = (): ModelRequest => ({
    system,
    messages: [...conversation.messages],
    tools: described,
    ...terms(),
  });
  const window = conversation.messages.length > 1 ? (await route.current.facts()).contextWindow : undefined;
  const messages = Math.max(
    (window && planTrim(conversation, current(), window)) ?? 0,
    planImageTrim(conversation.messages) ?? 0,
  );
  if (messages) recorder.emit(scope, { type: "context.trimmed", messages });
  return current();
}

function switchToTextProtocol({ recorder, route, scope }: IterationContext, error: ProviderError): boolean {
  const candidate = route.current;
  if (error.problem !== "tools_unsupported" || candidate.textProtocol) return false;
  if (recorder.state.spec.settings.toolProtocol !== "auto") return false;
  candidate.textProtocol = true;
  recorder.emit(scope, {
    type: "notice",
    text: `${candidate.provider.id} takes no native tool calls; using the text protocol.`,
  });
  return true;
}

/** A web page from an address that has answered as a model is a proxy's or a hotel's, and will pass. */
function inHindsight(error: ProviderError, { hasAnswered }: Candidate): ProviderError {
  const isPassing = hasAnswered && error.problem === "unreachable" && !error.retryable;
  return isPassing ? new ProviderError(error.message, { kind: "network", cause: error }) : error;
}

async function waitToRetry(context: IterationContext, error: ProviderError): Promise<void> {
  const { recorder, route, scope } = context;
  const failed = route.current;
  const delayMs = route.failed(error, recorder.awakeMs());
  if (delayMs === undefined) throw explainGivingUp(error, recorder.state.spec.settings.retryFor);
  if (route.current !== failed) {
    recorder.emit(scope, { type: "model.switched", provider: route.current.provider.id, reason: "fallback" });
  }
  if (error.problem === "usage_limit" && route.current === failed) {
    const { root } = context.budget;
    if (delayMs > (msToDeadline(root) ?? Infinity))
      throw resetsTooLate(error, `--by (${root.spec.settings.by})`, "later");
    // A plan may name no reset.
    const then = isPlanModel(failed.provider.id) ? "asks again" : "goes on";
    const text = `${failed.provider.id} has reached its usage limit. The run ${then} at ${formatClock(Date.now() + delayMs)}, in ${formatDuration(delayMs)}.`;
    recorder.emit(scope, { type: "notice", text });
  }
  await pause(context, error, delayMs);
}

async function pause(
  { recorder, scope, wait }: IterationContext,
  error: ProviderError,
  delayMs: number,
): Promise<void> {
  if (delayMs === 0) return;
  recorder.emit(scope, { type: "model.retry", kind: error.kind, delayMs });
  await wait(delayMs);
}

function explainGivingUp(error: ProviderError, retryFor: number): ProviderError {
  if (error.problem === "usage_limit")
    return resetsTooLate(error, `--retry-for (${formatDuration(retryFor)})`, "longer");
  if (!error.retryable || error.problem === "unreachable") return error;
  const asked = error.retryAfterMs ? ` It asked for a wait of ${formatDuration(error.retryAfterMs)}.` : "";
  const message = `${error.message}${asked} Waiting longer would pass --retry-for (${formatDuration(retryFor)}).`;
  return new ProviderError(message, { kind: error.kind, cause: error });
}

function resetsTooLate(error: ProviderError, limit: string, raised: "later" | "longer"): ProviderError {
  const reset = formatClock(Date.now() + (error.retryAfterMs ?? 0));
  const message = `${error.message} Waiting until ${reset} would pass ${limit}. Resume after the reset, or now with a ${raised} one.`;
  return new ProviderError(message, { kind: "quota", cause: error });
}
