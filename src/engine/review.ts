import { recordInMemory } from "../agent/memory.js";
import { auditTests } from "../checks/audit.js";
import type { CheckResult } from "../checks/contract.js";
import { runCheck, whyCheckCannotStart } from "../checks/run-check.js";
import type { IterationReport } from "../journal/events.js";
import { INVALID_USAGE } from "../journal/result.js";
import { formatList } from "../units.js";
import type { AgentStep } from "../workflow/plain-loop.js";
import { readSignal } from "./completion.js";
import { filesOf, iterationScope, progressOf, type RunContext } from "./context.js";
import { changedPaths, saveAndProtect } from "./files.js";
import { trailLine } from "./trail.js";

/** Runs the checks once before any request, to learn that they start and how many tests there are. */
export async function startStep(context: RunContext, step: AgentStep): Promise<void> {
  const { control, recorder } = context;
  const baseline = await runChecks(context, step.id, step);
  if (control.cancelled.aborted) return;
  for (const check of baseline) {
    const why = whyCheckCannotStart(check);
    if (!why) continue;
    control.halt({
      status: "failed",
      reason: INVALID_USAGE,
      detail: `The check \`${check.command}\` cannot start: ${why}`,
    });
    return;
  }
  // What the checks wrote is not the first iteration's progress.
  if (baseline.length > 0) await saveAndProtect(context, step.id);
  recorder.emit(step.id, { type: "step.started", baseline });
}

/** Judges an iteration whose conversation has ended. If the run is cancelled meanwhile, a resume judges it afresh. */
export async function review(context: RunContext, step: AgentStep): Promise<void> {
  const { checkpoints, control, recorder, workspace } = context;
  const { ended, iteration, startedFrom } = progressOf(recorder.state, step);
  const scope = iterationScope(step, iteration);
  const signal = ended?.cause === "reply" ? readSignal(ended.text, step) : "none";
  const promised = signal === "promise";

  // Nothing of the model's may still be changing files while its claim is tested.
  if (promised) await workspace.stopJobs();
  await saveAndProtect(context, scope);
  const work = filesOf(recorder.state).last;
  const filesChanged = await changedPaths(checkpoints, startedFrom, work.commit);
  const due = step.checks.length > 0 && (promised || filesChanged.length > 0);
  const verdict = due ? await verify(context, step, scope, promised) : {};
  if (control.cancelled.aborted && due) return;

  const borneOut = !verdict.objection && (verdict.checks ?? []).every((check) => check.passed);
  const outcome = promised ? (borneOut ? "completed" : "rejected") : signal === "blocked" ? "blocked" : "unfinished";
  const { commit } = filesOf(recorder.state).last;
  const report: IterationReport = { iteration, outcome, tree: work.tree, commit, filesChanged, ...verdict };
  await recordInMemory(context.memory, trailLine(recorder.state.runId, report, ended));
  recorder.emit(scope, { type: "iteration.finished", ...report });
}

async function verify(
  context: RunContext,
  step: AgentStep,
  scope: string,
  promised: boolean,
): Promise<Pick<IterationReport, "checks" | "objection">> {
  const { checkpoints, control, recorder, workspace } = context;
  const { originals, last: work } = filesOf(recorder.state);
  const checks = await runChecks(context, scope, step);
  if (promised) await workspace.stopJobs();
  const restored = await saveAndProtect(context, scope);
  if (!promised || control.cancelled.aborted || !checks.every((check) => check.passed)) return { checks };
  if (restored.length > 0)
    return { checks, objection: `Running the checks changed protected files: ${formatList(restored)}.` };

  const { allowTestChanges, checkTimeout } = recorder.state.spec.settings;
  // The checks run the model's code, which could rewrite a test as they go. So both states are audited.
  for (const finalCommit of new Set([work.commit, filesOf(recorder.state).last.commit])) {
    const { objection, reruns } = await auditTests({
      workspace,
      checkpoints,
      startCommit: originals,
      finalCommit,
      baseline: progressOf(recorder.state, step).baseline,
      latest: checks,
      allowTestChanges,
      signal: control.cancelled,
      timeoutMs: checkTimeout,
    });
    for (const rerun of reruns) recorder.emit(scope, { type: "check.finished", ...rerun, originals: true });
    if (objection) return { checks, objection: objection.detail };
  }
  return { checks };
}

async function runChecks(
  { control, recorder, workspace }: RunContext,
  scope: string,
  step: AgentStep,
): Promise<CheckResult[]> {
  const results: CheckResult[] = [];
  for (const command of step.checks) {
    recorder.emit(scope, { type: "check.started", command });
    const result = await runCheck(workspace, command, {
      signal: control.cancelled,
      timeoutMs: recorder.state.spec.settings.checkTimeout,
    });
    if (control.cancelled.aborted) break;
    recorder.emit(scope, { type: "check.finished", ...result });
    results.push(result);
  }
  return results;
}
