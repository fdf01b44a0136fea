// A run's events as spans, named by OpenTelemetry's GenAI conventions. No prompt, reply, argument or output is in them.
import {
  type Attributes,
  type Context,
  type Span,
  SpanKind,
  SpanStatusCode,
  type Tracer,
  trace,
} from "@opentelemetry/api";
import { promptTokens } from "../../providers/messages.js";
import type { Charge, JournalEvent } from "../journal/events.js";
import type { RunResult } from "../journal/result.js";
import { parentScope } from "../journal/scope.js";

const PROVIDERS = new Map([["gemini", "gcp.gemini"]]);
const FINISH_REASONS = { end: "stop", tool_calls: "tool_call", length: "length", refusal: "content_filter" };

interface Outcome {
  attributes?: Attributes;
  /** One of a few fixed words, as the conventions ask. */
  error?: string;
  message?: string;
}

export class RunSpans {
  readonly #tracer: Tracer;
  readonly #outer: Context;
  readonly #runId: string;
  readonly #mask: (text: string) => string;
  /** By scope, or by a name below one for a request, a call or a check. The run's own is "". */
  readonly #open = new Map<string, Span>();

  constructor(tracer: Tracer, outer: Context, run: { id: string; providerId: string }, mask: (text: string) => string) {
    this.#tracer = tracer;
    this.#outer = outer;
    this.#runId = run.id;
    this.#mask = mask;
    this.#start("", "invoke_agent agentloop", {
      "gen_ai.operation.name": "invoke_agent",
      "gen_ai.agent.name": "agentloop",
      ...modelAttributes(run.providerId),
    });
  }

  /** The context of the innermost open span at or around a key. */
  contextAt(key: string): Context {
    const span = this.#open.get(key);
    if (span) return trace.setSpan(this.#outer, span);
    return key === "" ? this.#outer : this.contextAt(parentScope(key));
  }

  apply(event: JournalEvent): void {
    const { scope } = event;
    switch (event.type) {
      case "step.started":
        this.#start(scope, `step ${event.step}`, { "agentloop.step": event.path });
        break;
      case "task.started":
        this.#start(scope, "task", { "agentloop.task.id": this.#mask(event.task.id) });
        break;
      case "iteration.started":
        this.#start(scope, "iteration", { "agentloop.iteration": event.iteration });
        break;
      case "step.finished":
      case "iteration.finished":
        this.#end(scope, { attributes: { "agentloop.outcome": this.#mask(event.outcome) } });
        break;
      case "task.finished":
        this.#end(scope, { attributes: { "agentloop.outcome": event.status } });
        break;
      case "model.requested":
        this.#startRequest(scope, event.provider);
        break;
      case "model.failed":
        this.#end(`${scope}/#model`, {
          attributes: chargeAttributes(event),
          error: event.kind,
          message: event.message,
        });
        break;
      case "tool.started":
        this.#startCall(event);
        break;
      case "tool.refused":
        this.#startCall(event);
        this.#end(callKey(event), { error: "refused" });
        break;
      case "message":
        this.#endByMessage(event);
        break;
      case "check.started":
        this.#start(`${scope}/#check`, "check", { "agentloop.check.command": this.#mask(event.command) });
        break;
      case "check.finished":
        this.#end(`${scope}/#check`, { attributes: { "agentloop.check.passed": event.passed } });
        break;
      case "run.finished":
        this.#end("", outcomeOf(event.result));
        break;
    }
  }

  /** For a run that broke off before it had a result. */
  abandon(): void {
    this.#end("", { error: "interrupted" });
  }

  #startRequest(scope: string, providerId: string): void {
    const model = modelAttributes(providerId);
    const operation = providerId.startsWith("gemini/") ? "generate_content" : "chat";
    const attributes = { "gen_ai.operation.name": operation, ...model };
    this.#start(`${scope}/#model`, `${operation} ${model["gen_ai.request.model"]}`, attributes, SpanKind.CLIENT);
  }

  #startCall(call: { scope: string; callId: string; name: string }): void {
    this.#start(callKey(call), `execute_tool ${call.name}`, {
      "gen_ai.operation.name": "execute_tool",
      "gen_ai.tool.name": call.name,
      "gen_ai.tool.call.id": call.callId,
      "gen_ai.tool.type": "function",
    });
  }

  #endByMessage(event: JournalEvent & { type: "message" }): void {
    const { scope, message, stop } = event;
    if (message.role === "tool")
      this.#end(callKey({ scope, ...message }), { error: message.isError ? "tool_error" : undefined });
    if (message.role !== "assistant") return;
    const reasons = stop && [FINISH_REASONS[stop]];
    this.#end(`${scope}/#model`, {
      attributes: { ...chargeAttributes(event), "gen_ai.response.finish_reasons": reasons },
    });
  }

  #start(key: string, name: string, own: Attributes, kind = SpanKind.INTERNAL): void {
    this.#end(key, { error: "interrupted" });
    const attributes = { ...own, "gen_ai.conversation.id": this.#runId };
    this.#open.set(key, this.#tracer.startSpan(name, { kind, attributes }, this.contextAt(key)));
  }

  /** What is still open inside ends first. */
  #end(key: string, { attributes = {}, error, message }: Outcome): void {
    const span = this.#open.get(key);
    if (!span) return;
    this.#open.delete(key);
    for (const inner of [...this.#open.keys()].reverse()) {
      if (key === "" || inner.startsWith(`${key}/`))
        this.#end(inner, inner.includes("/#") ? { error: "interrupted" } : {});
    }
    span.setAttributes(attributes);
    if (error)
      span
        .setAttribute("error.type", error)
        .setStatus({ code: SpanStatusCode.ERROR, message: message && this.#mask(message) });
    span.end();
  }
}

function callKey({ scope, callId }: { scope: string; callId: string }): string {
  return `${scope}/#call ${callId.replaceAll("/", "%2F")}`;
}

function modelAttributes(providerId: string): Attributes {
  const [provider = "", ...model] = providerId.split("/");
  return {
    "gen_ai.provider.name": PROVIDERS.get(provider) ?? provider,
    "gen_ai.request.model": model.join("/") || provider,
  };
}

/** The conventions count cached tokens among the input. */
function chargeAttributes({ usage, costUsd }: Charge): Attributes {
  if (!usage) return {};
  return {
    "gen_ai.usage.input_tokens": promptTokens(usage),
    "gen_ai.usage.cache_read.input_tokens": usage.cacheRead,
    "gen_ai.usage.cache_creation.input_tokens": usage.cacheWrite,
    "gen_ai.usage.output_tokens": usage.output,
    "agentloop.cost_usd": costUsd ?? undefined,
  };
}

/** Usage stays on the requests alone, so that a sum over spans counts it once. */
function outcomeOf({ status, reason, detail, verified }: RunResult): Outcome {
  const attributes = { "agentloop.status": status, "agentloop.reason": reason, "agentloop.verified": verified };
  return status === "failed" ? { attributes, error: reason, message: detail } : { attributes };
}
