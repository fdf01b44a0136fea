import { totalTokens } from "../../../../providers/messages.js";
import type { CheckResult } from "../../../checks/contract.js";
import type { JournalEvent } from "../../../journal/events.js";
import { sumCounts } from "../../../journal/scores.js";
import { knownCost } from "../../../journal/spend.js";
import { type RunState, reduce } from "../../../journal/state.js";
import { abbreviate, formatDuration, formatUsd } from "../../../units.js";
import { isClosing } from "../../../workflow/steps.js";
import { actionIn } from "../action.js";
import { type Paint, plain, type Style } from "../text.js";
import { cellsOf, clip } from "./cells.js";

const GAP = " · ";
const TASK_BAR = 8;
/** Room that the action keeps before other parts give way. */
const LEAST_ACTION = 14;
const NEARLY_SPENT = 0.8;

/** In a narrow window, the parts with the lowest `rank` go first. */
type Part = { text: string; rank: number; style?: Style };

/** Where a run stands, as one line. */
export class Status {
  #state: RunState | undefined;
  #step = "";
  #task: { done: number; total: number } | undefined;
  readonly #checks = new Map<string, CheckResult>();
  #action = "starting";
  #waitsUntil = 0;

  add(event: JournalEvent): void {
    this.#state = reduce(this.#state, event);
    const action = actionIn(event) ?? (event.type === "run.resumed" || event.type === "run.unpaused" ? "going on" : "");
    if (action) {
      this.#action = action;
      this.#waitsUntil = "delayMs" in event ? Date.parse(event.at) + event.delayMs : 0;
    }
    if (event.type === "step.started" && event.kind !== "each" && !isClosing(event.step))
      this.#step = event.step === "main" ? "" : event.step;
    if (event.type === "check.finished" && !event.originals) this.#checks.set(event.command, event);
    if (event.type === "task.started") {
      this.#task = { done: event.done, total: event.total };
      // Tasks have checks of their own.
      this.#checks.clear();
      for (const check of event.baseline) this.#checks.set(check.command, check);
    }
  }

  /** The action comes last, since it changes most: the rest stays where the eye left it. */
  line(width: number, paint: Paint, now = Date.now()): string {
    const left = Math.ceil((this.#waitsUntil - now) / 1000);
    const action = left > 0 ? `waiting ${formatDuration(left * 1000)}` : plain(abbreviate(this.#action, 200));
    let parts = this.#parts(now);
    const used = (): number => parts.reduce((sum, { text }) => sum + cellsOf(text) + GAP.length, 0);
    while (parts.length > 0 && used() + LEAST_ACTION > width) {
      const least = Math.min(...parts.map(({ rank }) => rank));
      parts = parts.filter(({ rank }) => rank > least);
    }
    const last = paint(left > 0 ? "yellow" : "cyan", clip(action, width - used()));
    return [...parts.map(({ style, text }) => paint(style ?? "dim", text)), last].join(paint("dim", GAP));
  }

  #parts(now: number): Part[] {
    if (!this.#state) return [];
    const { elapsedMs, iterations, spec, updatedAt, usage } = this.#state;
    const { maxCost, maxTime, maxTokens } = spec.settings;
    const usd = knownCost(this.#state);
    const tokens = totalTokens(usage);
    const ms = elapsedMs + Math.max(0, now - Date.parse(updatedAt));
    const { done = 0, total = 0 } = this.#task ?? {};
    const filled = Math.floor((TASK_BAR * done) / total);
    const parts: (Part | false)[] = [
      total > 0 && { rank: 6, text: `task ${done + 1}/${total}` },
      total > 0 && { rank: 1, text: "█".repeat(filled).padEnd(TASK_BAR, "░") },
      this.#step !== "" && { rank: 3, text: plain(abbreviate(this.#step, 20)) },
      iterations > 0 && { rank: 7, text: `iter ${iterations}` },
      this.#checks.size > 0 && { rank: 5, ...describeTests([...this.#checks.values()]) },
      { rank: usd === null || maxTokens ? 8 : 2, ...against(tokens, maxTokens, compact, " tok") },
      (usd !== null || maxCost !== undefined) && { rank: 9, ...against(this.#state.spentUsd, maxCost, formatUsd) },
      { rank: 4, ...against(ms, maxTime, inSeconds) },
    ];
    return parts.filter((part) => part !== false);
  }
}

function describeTests(checks: readonly CheckResult[]): Omit<Part, "rank"> {
  const counts = sumCounts(checks);
  const passed = checks.filter((check) => check.passed).length;
  const text = counts ? `tests ${counts.passed}/${counts.passed + counts.failed}` : `checks ${passed}/${checks.length}`;
  return { text, style: passed === checks.length ? "green" : "red" };
}

function against(
  used: number,
  limit: number | undefined,
  format: (amount: number) => string,
  unit = "",
): Omit<Part, "rank"> {
  if (!limit) return { text: format(used) + unit };
  return {
    text: `${format(used)}/${format(limit)}${unit}`,
    style: used >= NEARLY_SPENT * limit ? "yellow" : undefined,
  };
}

function compact(count: number): string {
  if (count < 1000) return String(count);
  return count < 999_500 ? `${Math.round(count / 1000)}k` : `${(count / 1e6).toFixed(1)}M`;
}

function inSeconds(ms: number): string {
  return ms < 1000 ? "0s" : formatDuration(ms - (ms % 1000));
}
