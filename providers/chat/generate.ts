import { type Answer, type Exchange, withoutCutCall } from "../adapter.js";
import type { Part, Refusal } from "../contract.js";
import { guardrailRefusal } from "../failures/filter-results.js";
import { ServiceError } from "../failures/service-error.js";
import { Client, eventsOf } from "../openai-client.js";
import { addCallDelta, argumentsIn, type CallDraft, toCallParts } from "./calls.js";
import type { Choice, Chunk, Counts, Delta } from "./chunk.js";
import { addReasoning, type ReasoningDraft, textIn, toReasoningParts } from "./reasoning.js";
import { refusalIn } from "./refusal.js";
import { asksForAnHour, buildRequest } from "./request.js";
import { splitThinkTags } from "./think-tags.js";
import { statedCost, toUsage } from "./usage.js";

export { withEventStream as wrapFetch } from "../event-stream.js";

export async function generate(exchange: Exchange): Promise<Answer | undefined> {
  const response = await new Client(exchange).chat.completions.create(buildRequest(exchange)).asResponse();
  const draft = newDraft(exchange);
  let reason: string | undefined;
  let refusal: Refusal | undefined;
  let done = false;
  for await (const chunk of eventsOf<Chunk>(response)) {
    if (chunk === "done") {
      done = true;
      break;
    }
    const choices = chunk.choices ?? [];
    exchange.onTier(chunk.service_tier);
    const counts = chunk.usage ?? chunk.x_groq?.usage ?? choices[0]?.usage;
    if (counts?.prompt_tokens || counts?.completion_tokens) report(counts, exchange);
    if (chunk.error || chunk.object === "error") throw new ServiceError(chunk);
    if (chunk.x_groq?.error) throw new ServiceError(chunk.x_groq);
    refusal = guardrailRefusal(chunk) ?? refusal;
    // One reply was asked for, but Copilot spreads it over several choices.
    for (const choice of choices) {
      draft.add(choice.delta ?? choice.message ?? {});
      refusal ??= refusalIn(choice);
      if (!refusal) reason = finishReason(choice) ?? reason;
    }
  }
  const { parts, refused } = draft.finish();
  if (refusal) return { parts, stop: "refusal", refusal };
  // A server may give no finish reason, but a gateway also writes [DONE] after a reply that broke off.
  const looksWhole = parts.some((part) => part.type !== "reasoning") && !parts.some((part) => "unparsed" in part);
  if (!reason && !(done && looksWhole)) return undefined;
  if (refused) return { parts, stop: "refusal" };
  return withoutCutCall({ parts, stop: /length|max_tokens|context_window/.test(reason ?? "") ? "length" : "end" });
}

function report(counts: Counts, exchange: Exchange): void {
  const usage = toUsage(counts);
  exchange.onUsage(usage, {
    hourCacheWrite: asksForAnHour(exchange) ? usage.cacheWrite : 0,
    // Another server's `cost` may be in any unit.
    costUsd: exchange.provider === "openrouter" ? statedCost(counts) : undefined,
  });
}

function finishReason({ finish_reason, native_finish_reason, error }: Choice): string | undefined {
  if (error) throw new ServiceError({ error });
  const reasons = [finish_reason, native_finish_reason].filter(Boolean).join(", ");
  if (/error|abort|insufficient_system_resource|malformed/i.test(reasons)) {
    throw new ServiceError({ message: `the reply ended with ${reasons}` });
  }
  // OpenRouter says "tool_calls" even of a call that the limit cut.
  if (/^(length|max_(output_)?tokens)$/i.test(native_finish_reason ?? "")) return "length";
  return finish_reason?.toLowerCase() || undefined;
}

interface Draft {
  add(delta: Delta): void;
  finish(): { parts: Part[]; refused: boolean };
}

function newDraft({ onText, onProgress }: Exchange): Draft {
  const reasoning: ReasoningDraft = { text: "", details: [] };
  const calls: CallDraft[] = [];
  let text = "";
  let refused = false;
  const content = splitThinkTags(
    (piece) => {
      text += piece;
      onText(piece);
    },
    (thought) => {
      reasoning.text += thought;
      reasoning.place ??= "think_tags";
      onProgress(thought, true);
    },
  );
  return {
    add(delta) {
      const said = textIn(delta.content) + (delta.refusal ?? "");
      const callDeltas = delta.tool_calls ?? (delta.function_call ? [{ function: delta.function_call }] : []);
      const thought = addReasoning(reasoning, delta);
      if (thought !== undefined) onProgress(thought, true);
      if (said || callDeltas.length) onProgress(callDeltas.map(argumentsIn).join(""));
      refused ||= Boolean(delta.refusal);
      content.write(said);
      for (const callDelta of callDeltas) addCallDelta(calls, callDelta);
    },
    finish() {
      content.end();
      const said: Part[] = text ? [{ type: "text", text }] : [];
      return { parts: [...toReasoningParts(reasoning), ...said, ...toCallParts(calls)], refused };
    },
  };
}
