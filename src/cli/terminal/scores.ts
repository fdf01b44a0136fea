import type { EvalAttempt } from "../../evals/attempt.js";
import type { EvalReport } from "../../evals/evaluate.js";
import { attemptsOf, type CandidateScore } from "../../evals/score.js";
import type { Estimate } from "../../evals/statistics.js";
import { shellWord } from "../../shell-quote.js";
import { COVERED, formatCount, formatDuration, formatUsd } from "../../units.js";
import { describeSpend } from "./ending.js";
import { table } from "./text.js";

const MARKS = { solved: "+", unsolved: "-", unjudged: "?", error: "E" };
const LEGEND = "+ solved   - unsolved   ! falsely claimed   E error, not counted";

export function describeAttempt(attempt: EvalAttempt): string {
  const { task, model, mode, outcome, falseClaim, reason, detail, durationMs } = attempt;
  const how = `${falseClaim ? "falsely claimed" : outcome} (${reason}) in ${formatDuration(durationMs)}`;
  return `${task}, ${model}, ${mode}: ${how}. ${outcome === "error" ? detail : describeSpend(attempt)}`;
}

export function describeReport(report: EvalReport): string {
  const { attempts, detail, predictions, results, scores, status } = report;
  const isJudged = scores.some(({ solved }) => solved);
  const sections = [
    isJudged && `${describeTasks(report)}\n${LEGEND}`,
    attempts.length > 0 && `${describeScores(scores)}\nAmounts are means for one attempt. In brackets: 95% intervals.`,
    attempts.some(({ sandboxed }) => !sandboxed) &&
      "Warning: there was no sandbox, so the model's commands could have read the hidden tests and the fixes.",
    predictions.length > 0 && `Predictions, for SWE-bench's harness to judge:\n${predictions.join("\n")}`,
    status === "completed"
      ? `Journals, patches and verdicts: ${results}`
      : `${detail}\nTo go on, repeat the command with --results ${shellWord(results)}`,
  ];
  return sections.filter(Boolean).join("\n\n");
}

function describeTasks({ attempts, scores, tasks }: EvalReport): string {
  const marks = (id: string, score: CandidateScore): string =>
    attemptsOf(score, attempts)
      .filter(({ task }) => task === id)
      .map(({ outcome, falseClaim }) => (falseClaim ? "!" : MARKS[outcome]))
      .join("");
  const rows = tasks.map((id) => [id, ...scores.map((score) => marks(id, score))]);
  return table([["Task", ...scores.map((_, at) => `#${at + 1}`)], ...rows]).join("\n");
}

function describeScores(scores: readonly CandidateScore[]): string {
  const percent = (rate: number): string => `${Math.round(100 * rate)}%`;
  const rate = (estimate: CandidateScore["solved"], of: number): string =>
    estimate ? `${estimate.count} of ${of}, ${withInterval(estimate, percent)}` : "-";
  const blocks = scores.map((score, at) => {
    const rows = [
      ["  Solved", rate(score.solved, score.attempts)],
      ["  Falsely claimed", rate(score.falseClaims, score.attempts)],
      ["  Iterations", withInterval(score.iterations, (count) => count.toFixed(1))],
      ["  Tokens", withInterval(score.tokens, (count) => formatCount(Math.round(count)))],
      ["  Cost", score.usedPlan && score.costUsd?.mean === 0 ? COVERED : withInterval(score.costUsd, formatUsd)],
      ["  Time", withInterval(score.durationMs, formatDuration)],
      ...(score.errors > 0 ? [["  Errors", String(score.errors)]] : []),
    ];
    return [`#${at + 1} ${score.model}, ${score.mode}`, ...table(rows)].join("\n");
  });
  return blocks.join("\n");
}

function withInterval(estimate: Estimate | null, format: (value: number) => string): string {
  if (!estimate) return "-";
  const { mean, low, high } = estimate;
  return low === null || high === null ? format(mean) : `${format(mean)} (${format(low)} to ${format(high)})`;
}
