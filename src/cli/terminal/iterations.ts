import { totalTokens } from "../../../providers/messages.js";
import { labelOf } from "../../checks/objection.js";
import type { RunEvent } from "../../journal/events.js";
import { describeChecks } from "../../journal/scores.js";
import { abbreviate, formatCount, formatDuration, formatUsd } from "../../units.js";
import { fittedTable } from "./text.js";

/** A night of many iterations shows its first few and its last. */
const FIRST_ROWS = 5;
const LAST_ROWS = 25;

interface Row {
  iteration: number;
  outcome: string;
  task: string;
  step: string;
  checks?: string;
  files: string;
  calls: number;
  tokens: number;
  usd: number | null;
  ms: number;
}

/** The closing table, gathered from events. */
export class IterationTable {
  readonly #rows: Row[] = [];
  /** By scope, since parallel steps have several at once. */
  readonly #open = new Map<string, Row & { lastAt: number }>();
  #baseline = "";
  #task = "";
  #leftOut = 0;

  add(event: RunEvent): void {
    if (event.type === "text.delta") return;
    const at = Date.parse(event.at);
    for (const row of this.#open.values()) row.lastAt += event.clockJumpMs ?? 0;
    if (event.type === "run.resumed") for (const row of this.#open.values()) row.lastAt = at;
    if (event.type === "workflow.started" && event.baseline.length > 0) this.#baseline = describeChecks(event.baseline);
    if (event.type === "task.started") this.#task = abbreviate(event.task.id, 24);
    if (event.type === "task.finished") this.#task = "";
    if (event.type === "iteration.started") this.#start(event, at);
    const row = this.#open.get(event.scope);
    if (!row) return;
    row.ms += Math.max(0, at - row.lastAt);
    row.lastAt = at;
    if (event.type === "tool.started") row.calls++;
    if ((event.type === "message" || event.type === "model.failed") && event.usage) {
      row.tokens += totalTokens(event.usage);
      row.usd = row.usd === null || typeof event.costUsd !== "number" ? null : row.usd + event.costUsd;
    }
    if (event.type === "iteration.finished") {
      const { handover, outcome, filesChanged, checks, objection } = event;
      row.outcome =
        outcome === "completed" && handover && handover.outcome !== "done" ? abbreviate(handover.outcome, 24) : outcome;
      row.files = String(filesChanged.length);
      row.checks = objection ? labelOf(objection) : checks && describeChecks(checks);
      this.#open.delete(event.scope);
    }
  }

  lines(isRunning = false, columns = Infinity): string[] {
    if (this.#rows.length === 0) return [];
    const open = new Set<Row>(isRunning ? this.#open.values() : []);
    const rows = this.#rows.map((row) => [
      String(row.iteration),
      row.task,
      row.step,
      open.has(row) ? "running" : row.outcome,
      String(row.calls),
      row.files,
      formatCount(row.tokens),
      row.usd === null || row.tokens === 0 ? "-" : formatUsd(row.usd),
      formatDuration(row.ms),
      row.checks ?? "-",
    ]);
    if (this.#leftOut > 0) rows.splice(FIRST_ROWS, 0, ["...", "", "", `${formatCount(this.#leftOut)} more`]);
    if (this.#baseline) rows.unshift(["0", "", "", "start", "", "", "", "", "", this.#baseline]);
    const heads = [
      "Iteration",
      this.#rows.some(({ task }) => task) && "Task",
      this.#rows.some(({ step }) => step !== "main") && "Step",
      ...["Outcome", "Calls", "Files", "Tokens", "Cost", "Time"],
      (this.#baseline || this.#rows.some(({ checks }) => checks)) && "Checks",
    ];
    const used = [heads.map(String), ...rows].map((cells) => cells.filter((_, column) => heads[column]));
    return fittedTable(used, columns, ["Calls", "Files", "Tokens", "Time", "Task", "Step", "Cost", "Checks"]);
  }

  #start({ iteration, scope }: { iteration: number; scope: string }, lastAt: number): void {
    const step = scope.split("/").at(-2)?.replace(/~\d+$/, "") ?? "";
    const row = {
      iteration,
      task: this.#task,
      step,
      outcome: "stopped",
      files: "-",
      calls: 0,
      tokens: 0,
      usd: 0,
      ms: 0,
      lastAt,
    };
    this.#open.set(scope, row);
    if (this.#rows.push(row) <= FIRST_ROWS + LAST_ROWS) return;
    this.#rows.splice(FIRST_ROWS, 1);
    this.#leftOut++;
  }
}
