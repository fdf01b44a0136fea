// Counts one request as it streams, so that it has a cost however it ends.
import { billFor } from "../../providers/bill.js";
import type { Billing, Usage } from "../../providers/contract.js";
import { NO_USAGE, promptTokens, totalTokens } from "../../providers/messages.js";
import type { ModelFacts } from "../../providers/prices.js";
import { likelyTokens } from "./estimate.js";
import type { Habits } from "./habits.js";
import type { PendingCharge } from "./pending.js";

/** Pricing every delta would cost more than the stream itself. */
const REPORT_EVERY_CHARS = 256;
/** How far an estimate of a text may be too low. */
const DOUBT = 0.4;
/** Assumed: how much longer reasoning may be than its summary, and how fast a model reasons when it shows none. */
const MOST_THOUGHT_PER_SUMMARY = 15;
const SILENT_TOKENS_A_MS = 0.02;

interface Asked {
  /** The estimate, for as long as the service has stated no count. */
  prompt: Usage;
  /** The whole prompt by our own count, when no part of it has been measured. */
  unmeasured?: number;
  maxOutput?: number;
  /** How the request will be billed if the service does as asked. */
  billing?: Billing;
}

export class Tally {
  /** Until then it is free. */
  isSent = false;
  /** The service has accepted the request, or begun to answer it. */
  isAccepted = false;
  readonly #asked: Asked;
  readonly #habits: Habits;
  readonly #onChange: () => void;
  readonly #startedAt = performance.now();
  readonly #streams = { said: new StreamCount(), thought: new StreamCount() };
  #usage: Usage = NO_USAGE;
  #billing: Billing | undefined;
  /** How much had come when the service last counted the output in mid-stream, and whether more has since. */
  #counted: { said: number; isFresh: boolean } | undefined;

  constructor(asked: Asked, habits: Habits, onChange: () => void) {
    this.#asked = asked;
    this.#habits = habits;
    this.#onChange = onChange;
  }

  onUsage(usage: Usage, billing?: Billing): void {
    this.isAccepted = true;
    if (this.#asked.unmeasured) this.#habits.learnPrompt(promptTokens(usage), this.#asked.unmeasured);
    if (usage.output > Math.max(1, this.#usage.output))
      this.#counted = { said: this.#streams.said.tokens, isFresh: true };
    this.#usage = usage;
    this.#billing = billing ?? this.#billing;
    this.#onChange();
  }

  onOutput(text = "", isReasoning = false): void {
    this.isAccepted = true;
    const isWorthTelling = this.#streams[isReasoning ? "thought" : "said"].add(text);
    // A count comes with the chunk that it includes.
    if (text && this.#counted?.isFresh) this.#counted = { said: this.#streams.said.tokens, isFresh: false };
    if (isWorthTelling) this.#onChange();
  }

  /** With the reply's own counts. */
  finish(usage: Usage): void {
    this.onUsage(usage);
    this.#habits.learnReply(usage.output, this.#streamed);
  }

  get hasWorked(): boolean {
    return this.#streamed.said + this.#streamed.thought + totalTokens(this.#usage) > 0;
  }

  /** The service's counts, an estimate of the rest, and how much more there may have been. */
  get soFar(): PendingCharge {
    const { billing, maxOutput = Infinity, prompt } = this.#asked;
    const isCounted = promptTokens(this.#usage) > 0;
    const [likely, most] = this.#guessOutput();
    const output = Math.max(this.#usage.output, Math.round(Math.min(maxOutput, likely)));
    const doubt = {
      ...NO_USAGE,
      input: isCounted ? 0 : Math.round((prompt.input + prompt.cacheWrite) * DOUBT),
      output: Math.max(0, Math.round(Math.min(maxOutput, most)) - output),
    };
    const usage = { ...(isCounted ? this.#usage : prompt), output };
    return { usage, doubt, estimated: true, billing: this.#billing ?? (isCounted ? undefined : billing) };
  }

  #guessOutput(): [likely: number, most: number] {
    const { density, thoughtPerSummary } = this.#habits;
    const { said, thought } = this.#streamed;
    if (this.#counted) {
      const since = (said - this.#counted.said) * density;
      return [this.#usage.output + since, this.#usage.output + since * (1 + DOUBT)];
    }
    const likely = said * density + thought * (thoughtPerSummary ?? density);
    const unknownThought = thoughtPerSummary ? 0 : thought * MOST_THOUGHT_PER_SUMMARY;
    const inSilence = this.isAccepted && likely === 0 ? (performance.now() - this.#startedAt) * SILENT_TOKENS_A_MS : 0;
    return [likely, likely * (1 + DOUBT) + unknownThought + inSilence];
  }

  get #streamed(): { said: number; thought: number } {
    return { said: this.#streams.said.tokens, thought: this.#streams.thought.tokens };
  }
}

/** Deltas end in mid-word, so they are counted in batches. */
class StreamCount {
  #tokens = 0;
  #batch = "";

  get tokens(): number {
    return this.#tokens + likelyTokens(this.#batch);
  }

  /** True when a batch is full. */
  add(text: string): boolean {
    this.#batch += text;
    if (this.#batch.length < REPORT_EVERY_CHARS) return false;
    this.#tokens = this.tokens;
    this.#batch = "";
    return true;
  }
}

export function priced(
  id: string,
  { cost, isCovered }: ModelFacts,
  { billing, doubt, ...charge }: PendingCharge,
): PendingCharge {
  const list = cost && ((usage: Usage) => cost(usage, new Date()));
  // A caller's own provider may state a cost that is no amount.
  const terms = { ...billing, costUsd: Number(billing?.costUsd) >= 0 ? Number(billing?.costUsd) : undefined };
  const margin = doubt && { usd: list?.(doubt) ?? 0, tokens: Math.ceil(doubt.input + doubt.output) };
  const bill = billFor(id, list, charge.usage, terms);
  return {
    ...charge,
    ...bill,
    ...(terms.tier && { tier: terms.tier }),
    ...(margin && { margin }),
    ...(isCovered && { covered: true }),
  };
}
