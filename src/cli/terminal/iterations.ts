import { totalTokens } from "../../../providers/messages.js";
import { describeChecks } from "../../journal/scores.js";
import { costOf } from "../../journal/spend.js";
import type { CheckSummary } from "../../store/view/checks.js";
import { FIRST_ITERATIONS, type RunView } from "../../store/view/index.js";
import type { RunSpan } from "../../store/view/spans.js";
import { abbreviate, costCell, formatCount, formatDuration } from "../../units.js";
import { fittedTable } from "./text.js";

export function iterationTable(view: RunView, isRunning: boolean, columns = Infinity): string[] {
  const { checks, state } = view;
  const iterations = [...view.iterations.values()];
  if (!state || iterations.length === 0) return [];
  const rows = iterations.map((span) => [
    String(span.iteration),
    abbreviate(taskOf(span), 24),
    span.name,
    outcomeOf(span) ?? (isRunning ? "running" : "stopped"),
    String(span.calls),
    String(span.filesChanged ?? "-"),
    formatCount(totalTokens(span.spend.usage)),
    costCell(costOf(span.spend)),
    formatDuration(span.endMs - span.startMs),
    checksCell(span.checks),
  ]);
  const leftOut = state.iterations - iterations.length;
  if (leftOut > 0) rows.splice(FIRST_ITERATIONS, 0, ["...", "", "", `${formatCount(leftOut)} more`]);
  if (checks.baseline) rows.unshift(["0", "", "", "start", "", "", "", "", "", checksCell(checks.baseline)]);
  const heads = [
    "Iteration",
    iterations.some(taskOf) && "Task",
    iterations.some(({ name }) => name !== "main") && "Step",
    ...["Outcome", "Calls", "Files", "Tokens", "Cost", "Time"],
    (checks.baseline || iterations.some((span) => span.checks)) && "Checks",
  ];
  const used = [heads.map(String), ...rows].map((cells) => cells.filter((_, column) => heads[column]));
  return fittedTable(used, columns, ["Calls", "Files", "Tokens", "Time", "Task", "Step", "Cost", "Checks"]);
}

function taskOf({ kind, parent, ref = "" }: RunSpan): string {
  return kind === "task" ? ref : parent ? taskOf(parent) : "";
}

/** Steps have no rows here, so an iteration's row says what it ended its step with. */
function outcomeOf({ handover, outcome }: RunSpan): string | undefined {
  return outcome === "completed" && handover && handover !== "done" ? abbreviate(handover, 24) : outcome;
}

function checksCell(summary: CheckSummary | undefined): string {
  return summary ? (summary.label ?? describeChecks([summary])) : "-";
}
