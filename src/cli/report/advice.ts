import { failedCommand } from "../../engine/breaker.js";
import { CHECKPOINT_LOST, REVIEW, type RunStatus } from "../../journal/result.js";
import type { RunState } from "../../journal/state.js";
import { flagsToGoOn, runCommand, wayBack } from "../terminal/ending.js";
import type { RunReport } from "./gather.js";

export interface Advice {
  why: string;
  command?: string;
}

const GOING_ON: Record<Exclude<RunStatus, "completed">, string> = {
  failed: "Fix the cause, then go on",
  limit: "Go on with a higher limit",
  stalled: "Give it a hint, or a stronger model with --escalate",
  needs_input: "Answer, and go on",
  aborted: "Go on",
};

/** What the user should do next, the most pressing first. */
export function adviceFor(report: Omit<RunReport, "next">, { flows, result, spec }: RunState, root: string): Advice[] {
  const on = (why: string, name: string, ...flags: string[]): Advice => ({
    why,
    command: runCommand(name, report.runId, root, ...flags),
  });
  if (report.status === "running") return [on("Watch it", "log", "--follow"), on("Stop it", "stop")];
  if (result?.reason === CHECKPOINT_LOST) return [on("See what happened", "log")];

  const { changedTests, filesChanged, status, undone, verified } = report;
  const isRefused = result?.reason === "refusal";
  const hint = isRefused ? ["--fallback", "PROVIDER/ID"] : status === "stalled" ? ["-p", "YOUR HINT"] : [];
  const hasWork = filesChanged.length > 0 && !undone;
  // A plan builds nothing, so there is nothing to prove.
  const isUnproven = !verified && spec.goal.workflow !== "plan";
  const flow = flows[""];
  const failed = status === "stalled" && flow ? failedCommand(spec.workflow, flow) : undefined;
  const way = wayBack(report, spec, root);
  const advice: (Advice | false | undefined)[] = [
    failed && {
      why: "Try the failing command. If it is wrong, correct the workflow and run it anew",
      command: failed.run,
    },
    !result && on("Go on", "resume"),
    result?.reason === REVIEW && on("Accept what the model stands by", "accept"),
    result &&
      result.status !== "completed" &&
      on(
        failed
          ? "If it is right, give the model a hint"
          : isRefused
            ? "Go on with another model"
            : GOING_ON[result.reason === "deadline" ? "aborted" : result.status],
        "resume",
        ...hint,
        ...flagsToGoOn(result, spec),
      ),
    status === "completed" &&
      isUnproven &&
      report.proof?.level !== "review" &&
      hasWork && { why: "Nothing proved the final files: run your tests", command: result?.suggestedCheck },
    hasWork && on(changedTests.length > 0 ? "Read the changes, the tests first" : "Read the changes", "diff"),
    hasWork && way !== undefined && { why: "Bring the work into your folder", command: way },
    hasWork &&
      result?.bestIteration !== undefined &&
      on("Go back to where the checks did best", "undo", "--to", "best"),
    hasWork && isUnproven && !report.git?.commits.length && on("Drop the changes", "undo"),
    undone && on("Take back the undo", "undo", "--to", "previous"),
    !hasWork && on("See what happened", "log"),
  ];
  return advice.filter((each) => typeof each === "object");
}
