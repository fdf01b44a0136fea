import { totalTokens } from "../../../../providers/messages.js";
import type { CheckResult } from "../../../checks/contract.js";
import { costOf } from "../../../journal/spend.js";
import type { CheckSummary } from "../../../store/view/checks.js";
import { RunView } from "../../../store/view/index.js";
import { abbreviate, formatDuration, formatUsd, isInUsd } from "../../../units.js";
import { isClosing } from "../../../workflow/steps.js";
import { type Paint, plain, type Style } from "../text.js";
import { cellsOf, clip } from "./cells.js";
import { Footer } from "./footer.js";

const GAP = " · ";
const TASK_BAR = 8;
/** Room that the action keeps before other parts give way. */
const LEAST_ACTION = 14;
const NEARLY_SPENT = 0.8;

/** In a narrow window, the parts with the lowest `rank` go first. */
type Segment = { text: string; rank: number; style?: Style };

/** A run's view that can say in one line where the run stands. */
export class Status extends RunView {
  drawOn(stream: NodeJS.WriteStream, paint: Paint): Footer {
    return new Footer(stream, (width) => this.line(width, paint));
  }

  /** The action comes last, since it changes most: the rest stays where the eye left it. */
  line(width: number, paint: Paint, now = Date.now()): string {
    const left = Math.ceil(((this.now.waitUntil ?? 0) - now) / 1000);
    const action =
      left > 0 ? `waiting ${formatDuration(left * 1000)}` : plain(abbreviate(this.now.action ?? "starting", 200));
    let parts = this.#parts(now);
    const used = (): number => parts.reduce((sum, { text }) => sum + cellsOf(text) + GAP.length, 0);
    while (parts.length > 0 && used() + LEAST_ACTION > width) {
      const least = Math.min(...parts.map(({ rank }) => rank));
      parts = parts.filter(({ rank }) => rank > least);
    }
    const last = paint(left > 0 ? "yellow" : "cyan", clip(action, width - used()));
    return [...parts.map(({ style, text }) => paint(style ?? "dim", text)), last].join(paint("dim", GAP));
  }

  #parts(now: number): Segment[] {
    if (!this.state) return [];
    const { elapsedMs, iterations, spec, updatedAt, usage } = this.state;
    const { maxCost, maxTime, maxTokens } = spec.settings;
    const cost = costOf(this.state);
    const hasUsd = isInUsd(cost);
    const tokens = totalTokens(usage);
    const ms = elapsedMs + Math.max(0, now - Date.parse(updatedAt));
    const { done = 0, total = 0 } = this.tasks ?? {};
    const filled = Math.floor((TASK_BAR * done) / total);
    const { current, summary } = this.checks;
    const step = this.spans.open.findLast(
      ({ kind, name, stepKind }) => kind === "step" && stepKind !== "each" && name !== "main" && !isClosing(name),
    );
    const parts: (Segment | false)[] = [
      total > 0 && { rank: 6, text: `task ${Math.min(done + 1, total)}/${total}` },
      total > 0 && { rank: 1, text: "█".repeat(filled).padEnd(TASK_BAR, "░") },
      step !== undefined && { rank: 3, text: plain(abbreviate(step.name, 20)) },
      iterations > 0 && { rank: 7, text: `iter ${iterations}` },
      summary !== undefined && {
        rank: 5,
        text: describeTests(summary, current),
        style: summary.passed ? "green" : "red",
      },
      { rank: !hasUsd || maxTokens ? 8 : 2, ...against(tokens, maxTokens, compact, " tok") },
      (hasUsd || (maxCost !== undefined && !cost.coveredByPlan)) && {
        rank: 9,
        ...against(this.state.spentUsd, maxCost, formatUsd),
      },
      cost.coveredByPlan !== undefined && { rank: 5, text: "ChatGPT plan" },
      { rank: 4, ...against(ms, maxTime, inSeconds) },
    ];
    return parts.filter((part) => part !== false);
  }
}

function describeTests({ counts, label }: CheckSummary, checks: readonly CheckResult[]): string {
  if (counts) return `tests ${counts.passed}/${counts.passed + counts.failed}`;
  return label ?? `checks ${checks.filter(({ passed }) => passed).length}/${checks.length}`;
}

function against(
  used: number,
  limit: number | undefined,
  format: (amount: number) => string,
  unit = "",
): Omit<Segment, "rank"> {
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
