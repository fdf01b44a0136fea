import type { AssistantMessage, Message, Reply, ToolMessage } from "../../providers/contract.js";
import { promptTokens } from "../../providers/messages.js";
import type { Fact, JournalEvent } from "../journal/events.js";
import { refusalIn } from "../journal/refusals.js";
import { nearestScope } from "../journal/scope.js";
import type { RunState } from "../journal/state.js";
import type { Measured } from "../money/estimate.js";
import { renderPrompt } from "../prompts.js";
import { keepEnds, STUB_ABOVE_CHARS } from "./window.js";

export interface Turn {
  message: AssistantMessage;
  stop: Reply["stop"];
  /** The results so far. */
  results: ToolMessage[];
  started: Set<string>;
  /** It was read from the journal, where a mask may stand for what the model wrote. */
  isStored?: true;
}

/** The messages of an iteration, folded from its facts: live and on resume alike. */
export class Conversation {
  messages: Message[] = [];
  /** The last reply, until a user message follows it. */
  openTurn: Turn | undefined;
  /** Whether this iteration's first message has been written. */
  briefed = false;
  measured: Measured | undefined;
  /** The size of the last prompt that was billed, while no reply to it has come. */
  unanswered: number | undefined;
  /** The last reply ended at its output limit. */
  wasCutOff = false;
  /** How many characters of the first message other conversations repeat. */
  sharedOpening = 0;
  /** How often results were cut before the model had seen them. */
  cuts = 0;
  /** Where the messages begin that have had no reply, and are not yet withheld. */
  #newFrom = 0;

  apply(fact: Fact): void {
    if (fact.type === "iteration.started") this.#start(fact.fresh);
    // What a refused reply holds was cut short, and would be refused again as a part of the next request.
    else if (fact.type === "message" && fact.stop !== "refusal") this.#add(fact);
    else if (fact.type === "tool.started") this.openTurn?.started.add(fact.callId);
    else if ((fact.type === "message" || fact.type === "model.failed" || fact.type === "model.abandoned") && fact.usage)
      this.unanswered = promptTokens(fact.usage);
    else if (fact.type === "context.trimmed" && fact.refused) this.#withholdNewResults();
    else if (fact.type === "context.trimmed") this.#trim(fact.messages, fact.resultChars);
    if (refusalIn(fact)) this.openTurn = undefined;
  }

  get hasNewResults(): boolean {
    return this.messages.slice(this.#newFrom).some(({ role }) => role === "tool");
  }

  /** Another model's count is by another tokenizer, and its cache is its own. */
  measuredBy(providerId: string): Measured | undefined {
    const reply = this.measured && this.messages[this.measured.messages];
    return reply?.role === "assistant" && reply.origin === providerId ? this.measured : undefined;
  }

  #start(fresh: boolean): void {
    this.briefed = false;
    this.openTurn = undefined;
    if (!fresh) return;
    this.messages = [];
    this.#newFrom = 0;
    this.unanswered = undefined;
    this.measured = undefined;
  }

  #add({ message, sharedChars = 0, stop = "end", usage }: Fact & { type: "message" }): void {
    if (this.messages.length === 0) this.sharedOpening = sharedChars;
    if (usage && promptTokens(usage) > 0) {
      const isCached = usage.cacheWrite + usage.cacheRead > 0;
      this.measured = { messages: this.messages.length, tokens: promptTokens(usage), output: usage.output, isCached };
      this.unanswered = undefined;
    }
    this.messages.push(message);
    this.briefed = true;
    if (message.role === "assistant") {
      this.wasCutOff = stop === "length";
      this.#newFrom = this.messages.length;
    }
    if (message.role === "tool") this.openTurn?.results.push(message);
    else this.openTurn = message.role === "assistant" ? { message, stop, results: [], started: new Set() } : undefined;
  }

  #withholdNewResults(): void {
    const stub = { text: renderPrompt("result-withheld"), images: undefined };
    this.messages = this.messages.map((message, index) =>
      message.role === "tool" && index >= this.#newFrom ? { ...message, ...stub } : message,
    );
    this.#newFrom = this.messages.length;
    this.unanswered = undefined;
  }

  #trim(count: number, resultChars = Infinity): void {
    if (resultChars !== Infinity) this.cuts++;
    this.unanswered = undefined;
    this.measured = undefined;
    this.messages = this.messages.map((message, index) => {
      if (message.role !== "tool") return message;
      if (index >= count) return { ...message, text: keepEnds(message.text, resultChars, "result-gap") };
      if (message.images) return { ...message, text: renderPrompt("image-stub"), images: undefined };
      const { length } = message.text;
      return length > STUB_ABOVE_CHARS ? { ...message, text: renderPrompt("result-stub", { count: length }) } : message;
    });
  }
}

/** The conversation of each step that is under way. */
export class Conversations {
  readonly #byStep = new Map<string, Conversation>();

  of(step: string): Conversation {
    const conversation = this.#byStep.get(step) ?? new Conversation();
    this.#byStep.set(step, conversation);
    return conversation;
  }

  /** To be called once the journal has been read. */
  markStored(): void {
    for (const { openTurn } of this.#byStep.values()) if (openTurn) openTurn.isStored = true;
  }

  apply(event: JournalEvent, state: RunState): void {
    if (event.type === "step.finished" || event.type === "task.finished") {
      for (const step of this.#byStep.keys()) if (!Object.hasOwn(state.progress, step)) this.#byStep.delete(step);
      return;
    }
    const step = nearestScope(state.progress, event.scope);
    if (step) this.of(step).apply(event);
  }
}
