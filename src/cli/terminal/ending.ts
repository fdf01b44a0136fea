import { totalTokens } from "../../../providers/messages.js";
import { describeFinding } from "../../journal/findings.js";
import {
  CHECK_TIMEOUT,
  CHECKPOINT_LOST,
  headline,
  REVIEW,
  type RunResult,
  type SpendDetails,
  toneOf,
} from "../../journal/result.js";
import type { RunSpec } from "../../journal/spec.js";
import { shellWord } from "../../shell-quote.js";
import {
  abbreviate,
  COVERED,
  costCell,
  formatCost,
  formatCount,
  formatDuration,
  formatList,
  formatUsd,
  isInUsd,
  plural,
} from "../../units.js";
import { agentSteps, allSteps, isPlainLoop } from "../../workflow/steps.js";
import { describeNoSandbox, type Line } from "./progress.js";
import { bar, fittedTable, stepShares, table } from "./text.js";

/** Why the run ended, what it did, and the exact commands for what can be done next. */
export function describeEnding(result: RunResult, spec: RunSpec | undefined, root: string, columns = Infinity): Line[] {
  const { bestIteration, changedTests, filesChanged, runId, sandbox, status, suggestedCheck } = result;
  // A plan builds nothing, so there is nothing to verify.
  const isPlanned = status === "completed" && spec?.goal.workflow === "plan";
  // With any other level, the detail says why.
  const isUnchecked = status === "completed" && !result.verified && !isPlanned && result.proof.level === "none";
  const advice = spec?.goal.checks.length
    ? "No check ran on the final files."
    : `No check ran${result.steps.length > 1 ? " on the final files" : ""}. For proof, add --check ${shellWord(suggestedCheck ?? "YOUR TEST COMMAND")}`;
  // The command to accept comes last, with the folder in it.
  const [summary, ...details] = result.detail.split("\n").filter((line) => !line.startsWith("`agentloop accept "));
  const way = spec && wayBack(result, spec, root);
  const lines: (Line | false | undefined)[] = [
    isPlanned ? ["green", `Planned. ${summary}`] : [toneOf(result), `${headline(result)}. ${summary}`],
    details.length > 0 && [undefined, details.join("\n")],
    status === "needs_input" && !result.detail.includes(result.text) && ["bold", result.text],
    isUnchecked && [undefined, advice],
    ...(result.findings ?? [])
      .slice(-20)
      .map(
        (finding): Line => [
          finding.verdict === "fixed" ? "dim" : "yellow",
          abbreviate(`${finding.verdict ?? "open"}: ${describeFinding(finding)}`, 240),
        ],
      ),
    ...(result.race ? describeRace(result.race) : []).map((line): Line => [undefined, line]),
    ...describeParts(result, columns),
    ["dim", describeSpend(result)],
    ["dim", filesChanged.length > 0 ? `Changed: ${formatList(filesChanged)}` : "No file changed."],
    ...describeDelivery(result),
    way !== undefined && [undefined, `To bring the work into your folder: ${way}`],
    changedTests.length > 0 && ["yellow", `Tests or check settings changed: ${formatList(changedTests)}`],
    sandbox?.active === false && ["yellow", describeNoSandbox(sandbox)],
    bestIteration !== undefined && [
      "yellow",
      `The checks did better ${bestIteration === 0 ? "before the run" : `after iteration ${bestIteration}`}. To go back: ${runCommand("undo", runId, root, "--to", "best")}`,
    ],
    result.reason === REVIEW && ["bold", `To accept: ${runCommand("accept", runId, root)}`],
    status !== "completed" &&
      result.reason !== CHECKPOINT_LOST &&
      spec && [
        undefined,
        `${result.reason === REVIEW ? "To send it back" : "To go on"}: ${runCommand("resume", runId, root, ...flagsToGoOn(result, spec))}`,
      ],
  ];
  return lines.filter((line) => Array.isArray(line));
}

export function describeDelivery({ git }: Pick<RunResult, "git">): Line[] {
  if (!git) return [];
  const lines = [
    `${git.commits.length > 0 ? plural(git.commits.length, "commit") : "No commit"} on the branch ${git.branch}.`,
    git.worktree && `The run's files are in ${git.worktree}`,
    git.pullRequest && `Pull request: ${git.pullRequest.url}`,
  ];
  return lines.flatMap((line): Line[] => (line ? [[undefined, line]] : []));
}

/** The command that brings the work of a run in a worktree to the folder that it was started from. */
export function wayBack(
  { filesChanged, git, runId }: Pick<RunResult, "filesChanged" | "git" | "runId">,
  { goal }: RunSpec,
  root: string,
): string | undefined {
  if (!goal.worktree || !git || git.pullRequest || filesChanged.length === 0) return undefined;
  if (git.commits.length > 0) return gitCommand(root, "merge", git.branch);
  return `${runCommand("diff", runId, root)} | ${gitCommand(root, "apply")}`;
}

export function gitCommand(root: string, ...words: string[]): string {
  return ["git", ...(root === process.cwd() ? [] : ["-C", root]), ...words].map(shellWord).join(" ");
}

/** The tasks, and what each step cost. The bars are of tokens where a price is unknown. */
function describeParts(result: RunResult, columns: number): Line[] {
  const { steps, tasks } = result;
  const blocked = tasks.filter(({ status }) => status === "blocked").length;
  const counts = `Tasks: ${tasks.length - blocked} done${blocked > 0 ? `, ${blocked} blocked` : ""}.`;
  const rows = stepShares(steps).map(({ step, share }) => [
    step.id,
    String(step.runs),
    String(step.iterations),
    formatCount(totalTokens(step.usage)),
    costCell(step),
    bar(share, Math.min(20, Math.floor(columns / 4))),
  ]);
  const heads = ["Step", "Runs", "Iterations", "Tokens", "Cost", ""];
  const expendable = ["Runs", "Iterations", isInUsd(result) ? "Tokens" : "Cost"];
  const byStep = rows.length > 1 ? fittedTable([heads, ...rows], columns, expendable) : [];
  return [...byStep, ...(tasks.length > 0 ? [counts] : [])].map((line) => ["dim", line]);
}

type Spent = Pick<RunResult, "costUsd"> & SpendDetails;

export function describeSpend(spent: Spent & Pick<RunResult, "iterations" | "usage">): string {
  const { iterations, usage } = spent;
  const sums = `${plural(iterations, "iteration")}, ${plural(totalTokens(usage), "token")}, ${formatCost(spent) ?? "cost unknown"}.`;
  return [sums, ...describeSpendDetails(spent)].join(" ");
}

export function describeSpendDetails(spent: Spent): string[] {
  const { costUsd, coveredByPlan, estimates, tierSavedUsd } = spent;
  const part = estimates && isInUsd(spent) ? ` (${formatUsd(estimates.costUsd)})` : "";
  return [
    estimates && `That includes an estimate${part} for ${plural(estimates.requests, "request")} without a full count.`,
    coveredByPlan && costUsd === null && `Of those, ${plural(coveredByPlan.tokens, "token")} were ${COVERED}.`,
    tierSavedUsd && `The flex tier saved ${formatUsd(tierSavedUsd)} at list prices.`,
  ].flatMap((line) => line || []);
}

/** A command on one run, ready to paste where the user stands. */
export function runCommand(name: string, runId: string, root: string, ...flags: string[]): string {
  return ["agentloop", name, runId, ...(root === process.cwd() ? [] : ["-C", root]), ...flags].map(shellWord).join(" ");
}

/** Doubles every limit that would end the run again at once. */
export function flagsToGoOn(
  { costUsd, iterations, needs = {}, reason, status, usage }: RunResult,
  { settings, workflow }: RunSpec,
): string[] {
  const { maxCycles, maxIterations, maxTime, maxTokens } = settings;
  const twice = (...limits: (number | undefined)[]): number => 2 * Math.max(...limits.map((limit) => limit ?? 0));
  const tokens = totalTokens(usage);
  const flags = status === "needs_input" && reason !== "approval" ? ["-p", "YOUR ANSWER"] : [];
  const isAtLimit = isPlainLoop(workflow) && reason !== REVIEW && maxIterations > 0 && iterations >= maxIterations;
  if (reason === "max_iterations" || isAtLimit) {
    flags.push("--max-iterations", String(twice(iterations, workflow.maxActivations)));
  }
  if (reason === "max_cycles") {
    const caps = allSteps(workflow).map(({ maxActivations }) => maxActivations);
    flags.push("--max-cycles", String(twice(workflow.maxCycles ?? maxCycles, ...caps)));
  }
  if (reason === "max_cost" || (settings.maxCost && (costUsd ?? 0) >= settings.maxCost)) {
    const caps = agentSteps(workflow).map(({ maxCost }) => maxCost);
    flags.push(
      "--max-cost",
      (Math.ceil(100 * twice(settings.maxCost, costUsd ?? 0, needs.maxCost, ...caps)) / 100).toFixed(2),
    );
  }
  if (maxTokens && (reason === "max_tokens" || tokens >= maxTokens))
    flags.push("--max-tokens", String(twice(maxTokens, tokens, needs.maxTokens)));
  if (maxTime && reason === "max_time") flags.push("--max-time", formatDuration(2 * maxTime));
  if (reason === CHECK_TIMEOUT) flags.push("--check-timeout", formatDuration(3 * settings.checkTimeout));
  return flags;
}

function describeRace(race: NonNullable<RunResult["race"]>): string[] {
  const rows = race.map(({ model, runId, status, verified, proof, won, ms, tests, lines, ...cost }) => [
    model,
    won ? "won" : verified ? "verified" : status === "aborted" ? "stopped" : status,
    proof ?? "-",
    formatDuration(ms),
    costCell(cost),
    tests ? `${tests.passed} passed, ${tests.failed} failed` : "-",
    formatCount(lines),
    runId,
  ]);
  return table([["Model", "Outcome", "Proof", "Time", "Cost", "Tests", "Lines", "Run"], ...rows]);
}
