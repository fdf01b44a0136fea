import { totalTokens } from "../../providers/messages.js";
import type { CheckResult } from "../checks/contract.js";
import { reasonOf } from "../checks/objection.js";
import type { JournalEvent } from "../journal/events.js";
import { parentScope } from "../journal/scope.js";
import { sumCounts } from "../journal/scores.js";
import type { RunState } from "../journal/state.js";
import { abbreviate } from "../units.js";
import { PROOF_STEP, TICK_STEP } from "../workflow/steps.js";
import type { Span, Verdict } from "./contract.js";

/** These steps only hold others, or keep the books. */
const UNSHOWN = ["main", PROOF_STEP, TICK_STEP];

export function verdictOf(checks: readonly CheckResult[] | undefined): Verdict | undefined {
  return checks?.length ? { passed: checks.every(({ passed }) => passed), counts: sumCounts(checks) } : undefined;
}

/** The tasks, steps and iterations of a run, gathered from its events. */
export class Timeline {
  readonly spans: Span[] = [];
  tasks: { done: number; total: number } | undefined;
  readonly #open = new Map<string, Span>();
  #spent = { tokens: 0, usd: 0 };

  /** Returns the innermost span that the event belongs to. */
  add(event: JournalEvent, state: RunState): Span | undefined {
    this.#begin(event, state);
    const spent = { tokens: totalTokens(state.usage), usd: state.spentUsd };
    const around = this.#around(event.scope);
    for (const span of around) {
      span.seq = event.seq;
      span.endMs = state.elapsedMs;
      span.tokens += spent.tokens - this.#spent.tokens;
      span.usd += spent.usd - this.#spent.usd;
      if (event.type === "tool.started") span.calls++;
    }
    this.#spent = spent;
    this.#end(event);
    return around[0];
  }

  #begin(event: JournalEvent, { elapsedMs }: RunState): void {
    const open = (kind: Span["kind"], name: string, iteration?: number): void => {
      const { seq, scope } = event;
      const parent = this.#around(parentScope(scope))[0]?.id;
      const measures = { startMs: elapsedMs, endMs: elapsedMs, calls: 0, tokens: 0, usd: 0 };
      const span = { id: seq, seq, parent, kind, name, iteration, ...measures };
      this.spans.push(span);
      this.#open.set(scope, span);
    };
    if (event.type === "task.started") {
      this.tasks = { done: event.done, total: event.total };
      open("task", abbreviate(event.task.title, 200));
    } else if (event.type === "step.started" && event.kind !== "each" && !UNSHOWN.includes(event.step)) {
      open("step", event.step.replace("$", ""));
    } else if (event.type === "iteration.started") {
      // An undo leaves the iteration before it unfinished.
      this.#abandon(parentScope(event.scope), event.seq);
      open("iteration", `Iteration ${event.iteration}`, event.iteration);
    }
  }

  #end(event: JournalEvent): void {
    const close = (facts: Partial<Span>): void => {
      Object.assign(this.#open.get(event.scope) ?? {}, facts);
      this.#open.delete(event.scope);
      this.#abandon(event.scope, event.seq);
    };
    if (event.type === "task.finished") {
      if (this.tasks && event.status === "done") this.tasks.done++;
      close({ outcome: event.status, note: event.reason });
    } else if (event.type === "step.finished") close({ outcome: abbreviate(event.outcome, 40) });
    else if (event.type === "iteration.finished") {
      const { outcome, checks, filesChanged, objection } = event;
      const note = objection && abbreviate(reasonOf(objection), 300);
      close({ outcome, note, checks: objection ? undefined : verdictOf(checks), filesChanged: filesChanged.length });
    }
  }

  #abandon(within: string, seq: number): void {
    for (const [scope, span] of this.#open) {
      if (!scope.startsWith(`${within}/`)) continue;
      Object.assign(span, { outcome: "stopped", seq });
      this.#open.delete(scope);
    }
  }

  /** Innermost first. */
  #around(scope: string): Span[] {
    const spans: Span[] = [];
    for (let at = scope; at !== ""; at = parentScope(at)) {
      const span = this.#open.get(at);
      if (span) spans.push(span);
    }
    return spans;
  }
}
