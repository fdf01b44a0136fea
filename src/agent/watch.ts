import { createHash } from "node:crypto";
import { toolCalls, visibleText } from "../../providers/messages.js";
import type { ConversationEnd } from "../journal/events.js";
import { renderPrompt } from "../prompts.js";
import type { Turn } from "./conversation.js";
import { reasoningHoldsCall } from "./text-protocol/index.js";

/** With neither, the conversation simply goes on. */
export interface Reaction {
  end?: ConversationEnd;
  nudge?: string;
}

const MAX_CORRECTIONS = 3;

/** Follows one iteration's turns, and corrects a model that stumbles or repeats itself a bounded number of times. */
export class TurnWatch {
  readonly #toolNames: readonly string[];
  readonly #maxRepeats: number;
  #stumbles = 0;
  readonly #seen = new Set<string>();
  /** How often each call and result has come since the last new one. */
  readonly #repeats = new Map<string, number>();

  constructor(toolNames: readonly string[], maxRepeats: number) {
    this.#toolNames = toolNames;
    this.#maxRepeats = maxRepeats;
  }

  react(turn: Turn): Reaction {
    const calls = toolCalls(turn.message);
    if (turn.stop === "length") return this.#stumble("cut_off", "nudge-cut-off");
    if (calls.length === 0) {
      if (visibleText(turn.message).trim()) return { end: "reply" };
      const nudge = reasoningHoldsCall(turn.message, this.#toolNames) ? "nudge-call-in-reasoning" : "nudge-empty";
      return this.#stumble("empty_replies", nudge);
    }
    // Each of these calls already has a result that says what was wrong.
    if (calls.every(({ name, unparsed }) => unparsed !== undefined || !this.#toolNames.includes(name))) {
      return this.#stumble("bad_calls");
    }
    this.#stumbles = 0;
    const results = turn.results.map(({ text, images }) => [text, images]);
    return this.#watchRepeats(calls.map(({ name, input }, index) => digest([name, input, results[index]])));
  }

  /** The service itself rejected the model's call, so there is no turn to look at. */
  reactToMalformedCall(): Reaction {
    return this.#stumble("bad_calls", "nudge-bad-call");
  }

  #stumble(end: ConversationEnd, nudge?: string): Reaction {
    return ++this.#stumbles > MAX_CORRECTIONS ? { end } : { nudge: nudge && renderPrompt(nudge) };
  }

  #watchRepeats(digests: readonly string[]): Reaction {
    if (this.#maxRepeats === 0) return {};
    if (digests.some((key) => !this.#seen.has(key))) this.#repeats.clear();
    let most = 0;
    for (const key of new Set(digests)) {
      const count = (this.#repeats.get(key) ?? 0) + 1;
      this.#seen.add(key);
      this.#repeats.set(key, count);
      most = Math.max(most, count);
    }
    if (most > 1 && most >= this.#maxRepeats) return { end: "repeating" };
    return most === Math.max(2, Math.ceil(this.#maxRepeats / 2))
      ? { nudge: renderPrompt("nudge-repeat", { count: most }) }
      : {};
  }
}

function digest(value: unknown): string {
  return createHash("sha1").update(JSON.stringify(value)).digest("base64");
}
