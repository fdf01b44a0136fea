import type { JournalEvent } from "../../journal/events.js";
import { followsGap } from "../../journal/state.js";

export type WaitReason = "provider" | "max_calls_per_hour" | "delay" | "action" | "paused";

/** Adds up time spent waiting. Waits that overlap count once, and one that a stop cut short counts as far as it went. */
export class WaitClock {
  readonly waits: Partial<Record<WaitReason, number>> = {};
  #current: { reason: WaitReason; until: number } | undefined;
  #now = 0;

  add(event: JournalEvent): void {
    const at = Date.parse(event.at);
    if (followsGap(event)) this.#current = undefined;
    this.#now += event.clockJumpMs ?? 0;
    if (this.#current) this.#current.until += event.clockJumpMs ?? 0;
    this.advance(at);
    if (event.type === "model.retry") this.#begin("provider", at + event.delayMs);
    else if (event.type === "wait.started") this.#begin(event.reason, at + event.delayMs);
    else if (event.type === "run.paused") this.#begin("paused", Infinity);
    else if (event.type === "run.unpaused" || event.type === "run.finished") this.#current = undefined;
  }

  advance(now: number): void {
    const ms = this.#current ? Math.min(now, this.#current.until) - this.#now : 0;
    if (this.#current && ms > 0) this.waits[this.#current.reason] = (this.waits[this.#current.reason] ?? 0) + ms;
    this.#now = Math.max(this.#now, now);
  }

  #begin(reason: WaitReason, until: number): void {
    if (until > (this.#current?.until ?? 0)) this.#current = { reason, until };
  }
}
