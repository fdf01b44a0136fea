import { totalTokens } from "../../../providers/messages.js";
import type { RunEvent } from "../../journal/events.js";
import { describeChecks } from "../../journal/scores.js";
import { formatCount, formatDuration, formatUsd } from "../../units.js";
import { table } from "./text.js";

/** A night of many iterations shows its first few and its last. */
const FIRST_ROWS = 5;
const LAST_ROWS = 25;

interface Row {
  iteration: number;
  outcome: string;
  checks: string;
  files: string;
  calls: number;
  tokens: number;
  usd: number | null;
  ms: number;
}

/** The closing table, gathered from events. */
export class IterationTable {
  readonly #rows: Row[] = [];
  #open: Row | undefined;
  #lastAt = 0;
  #baseline = "";
  #leftOut = 0;

  add(event: RunEvent): void {
    if (event.type === "text.delta") return;
    const at = Date.parse(event.at);
    const row = this.#open;
    if (row && event.type !== "run.resumed" && event.scope !== "") row.ms += at - this.#lastAt;
    this.#lastAt = at;
    if (event.type === "step.started" && event.baseline.length > 0) this.#baseline = describeChecks(event.baseline);
    if (event.type === "iteration.started") this.#start(event.iteration);
    if (!row) return;
    if (event.type === "tool.started") row.calls++;
    if ((event.type === "message" || event.type === "model.failed") && event.usage) {
      row.tokens += totalTokens(event.usage);
      row.usd = row.usd === null || typeof event.costUsd !== "number" ? null : row.usd + event.costUsd;
    }
    if (event.type === "iteration.finished") {
      Object.assign(row, {
        outcome: event.outcome,
        files: String(event.filesChanged.length),
        checks: event.checks ? describeChecks(event.checks) : "-",
      });
      this.#open = undefined;
    }
  }

  lines(isRunning = false): string[] {
    if (this.#rows.length === 0) return [];
    const rows = this.#rows.map((row) => [
      String(row.iteration),
      isRunning && row === this.#open ? "running" : row.outcome,
      String(row.calls),
      row.files,
      formatCount(row.tokens),
      row.usd === null || row.tokens === 0 ? "-" : formatUsd(row.usd),
      formatDuration(row.ms),
      this.#baseline && row.checks,
    ]);
    if (this.#leftOut > 0) rows.splice(FIRST_ROWS, 0, ["...", `${formatCount(this.#leftOut)} more`]);
    if (this.#baseline) rows.unshift(["0", "start", "", "", "", "", "", this.#baseline]);
    return table([
      ["Iteration", "Outcome", "Calls", "Files", "Tokens", "Cost", "Time", this.#baseline && "Checks"],
      ...rows,
    ]);
  }

  #start(iteration: number): void {
    this.#open = { iteration, outcome: "stopped", checks: "-", files: "-", calls: 0, tokens: 0, usd: 0, ms: 0 };
    if (this.#rows.push(this.#open) <= FIRST_ROWS + LAST_ROWS) return;
    this.#rows.splice(FIRST_ROWS, 1);
    this.#leftOut++;
  }
}
