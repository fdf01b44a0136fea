import type { IterationReport } from "../journal/events.js";
import type { Ending } from "../journal/result.js";
import { describeChecks } from "../journal/scores.js";
import type { RunState } from "../journal/state.js";
import { abbreviate, formatList } from "../units.js";
import { isOwnOutcome } from "../workflow/routing.js";
import { type AgentAt, flowOf, progressOf } from "./position.js";

const OUTCOMES: Record<IterationReport["outcome"], string> = {
  completed: "promise accepted",
  rejected: "promise rejected",
  blocked: "blocked",
  unfinished: "unfinished",
};

/** The runtime's own line in the notes, so that even a model that keeps none leaves a trail. */
export function trailLine(state: RunState, at: AgentAt, report: IterationReport): string {
  const { cause = "reply" } = progressOf(state, at).ended ?? {};
  const task = flowOf(state, at.within).assignment?.task;
  const event = report.handover?.outcome;
  const cutShort =
    !report.handover && !["reply", "hand_over"].includes(cause) && `cut short by ${cause.replaceAll("_", " ")}`;
  return line(state.runId, report.iteration, [
    task && `task ${abbreviate(task.id, 40)}`,
    state.spec.goal.workflow && `step ${at.step.id}`,
    cutShort || (event && !isOwnOutcome(event) ? `published ${event}` : OUTCOMES[report.outcome]),
    describeFiles(report.filesChanged),
    report.checks && `checks: ${describeChecks(report.checks)}`,
    report.objection && abbreviate(report.objection, 160),
  ]);
}

export function stoppedLine(runId: string, iteration: number, ending: Ending, filesChanged: readonly string[]): string {
  return line(runId, iteration, [`stopped midway (${ending.reason})`, describeFiles(filesChanged)]);
}

function describeFiles(paths: readonly string[]): string {
  return paths.length > 0 ? `changed ${abbreviate(formatList(paths, 6), 300)}` : "changed no file";
}

function line(runId: string, iteration: number, facts: readonly (string | undefined)[]): string {
  return `- [run ${runId}, iteration ${iteration}] ${facts.filter(Boolean).join("; ")}`;
}
