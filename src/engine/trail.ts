import type { IterationReport } from "../journal/events.js";
import type { StepProgress } from "../journal/progress.js";
import type { Ending } from "../journal/result.js";
import { describeChecks } from "../journal/scores.js";
import { abbreviate, formatList } from "../units.js";

const OUTCOMES: Record<IterationReport["outcome"], string> = {
  completed: "promise accepted",
  rejected: "promise rejected",
  blocked: "blocked",
  unfinished: "unfinished",
};

/** The runtime's own line in the notes, so that even a model that keeps none leaves a trail. */
export function trailLine(runId: string, report: IterationReport, ended: StepProgress["ended"]): string {
  const cutShort = ended && ended.cause !== "reply" ? `cut short by ${ended.cause.replaceAll("_", " ")}` : undefined;
  return line(runId, report.iteration, [
    cutShort ?? OUTCOMES[report.outcome],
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
