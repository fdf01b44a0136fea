import type { CheckResult } from "../checks/contract.js";
import type { ConversationEnd, Fact, IterationReport } from "./events.js";

/** How many iterations in a row have shown each sign of being stuck. */
export interface Streaks {
  unchanged: number;
  sameFailure: number;
  flips: number;
}

export interface StepProgress {
  phase: "idle" | "conversing" | "reviewing" | "finished";
  /** The iteration under way, or else the last one. */
  iteration: number;
  /** Replies in this iteration. */
  turns: number;
  instructionsSeen: number;
  /** The checkpoint that this iteration started from. */
  startedFrom: string;
  /** Protected files that were put back since the model was last told. */
  restored: string[];
  ended?: { cause: ConversationEnd; text: string };
  /** Cleared once a person has answered or undone it, so that it cannot end the run again. */
  last?: IterationReport;
  baseline: CheckResult[];
  latestChecks: CheckResult[];
  failure?: string;
  /** The two most recent distinct contents of the workspace, oldest first. */
  trees: string[];
  streaks: Streaks;
}

export const NO_STREAKS: Streaks = { unchanged: 0, sameFailure: 0, flips: 0 };

export function startProgress(baseline: CheckResult[], from: { commit: string; tree: string }): StepProgress {
  return {
    phase: "idle",
    iteration: 0,
    turns: 0,
    instructionsSeen: 0,
    startedFrom: from.commit,
    restored: [],
    baseline,
    latestChecks: baseline,
    trees: [from.tree],
    streaks: NO_STREAKS,
  };
}

export function advanceProgress(progress: StepProgress, fact: Fact, lastCommit: string): StepProgress {
  switch (fact.type) {
    case "iteration.started":
      return { ...progress, phase: "conversing", iteration: fact.iteration, turns: 0, startedFrom: lastCommit };
    case "message":
      if (fact.message.role === "assistant") return { ...progress, turns: progress.turns + 1 };
      if (fact.instructions === undefined) return progress;
      return { ...progress, instructionsSeen: fact.instructions, restored: [] };
    case "files.restored":
      return { ...progress, restored: [...new Set([...progress.restored, ...fact.files])] };
    case "conversation.ended":
      return { ...progress, phase: "reviewing", ended: { cause: fact.cause, text: fact.text } };
    case "iteration.finished":
      return finishIteration(progress, fact);
    case "step.finished":
      return { ...progress, phase: "finished" };
    default:
      return progress;
  }
}

function finishIteration(progress: StepProgress, report: IterationReport): StepProgress {
  const { streaks, trees } = progress;
  const changed = report.filesChanged.length > 0;
  const failure = report.checks ? failureOf(report.checks, report.objection) : progress.failure;
  const repeated = failure === progress.failure ? streaks.sameFailure + 1 : 1;
  const flipped = report.tree === trees.at(-2) ? streaks.flips + 1 : 0;
  return {
    ...progress,
    phase: "idle",
    last: report,
    latestChecks: report.checks ?? progress.latestChecks,
    failure,
    trees: changed ? [...trees.slice(-1), report.tree] : trees,
    streaks: {
      unchanged: changed ? 0 : streaks.unchanged + 1,
      sameFailure: failure === undefined ? 0 : repeated,
      flips: changed ? flipped : streaks.flips,
    },
  };
}

function failureOf(checks: CheckResult[], objection?: string): string | undefined {
  const failed = checks.filter((check) => !check.passed);
  if (failed.length === 0) return objection?.split("\n", 1)[0];
  return failed.map((check) => `${check.command}: ${check.fingerprint ?? check.output}`).join("\n");
}
