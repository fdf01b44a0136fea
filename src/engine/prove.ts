// Running the checks, and deciding whether their passing proves anything.
import { lstat } from "node:fs/promises";
import { resolve } from "node:path";
import { auditTests } from "../checks/audit.js";
import type { CheckResult } from "../checks/contract.js";
import { isGenerated } from "../checks/guard/paths.js";
import { protectedMatcher } from "../checks/protect.js";
import { runCheck } from "../checks/run-check.js";
import { withOutsideEdits } from "../journal/state.js";
import { formatList } from "../units.js";
import type { RunContext } from "./context.js";
import { guarded, saveAndProtect } from "./files.js";
import { type FlowAt, filesOf, flowChecks, flowOf } from "./place.js";

export interface Trial {
  scope: string;
  within: FlowAt;
  commands: readonly string[];
  /** The step's own first results. */
  baseline?: readonly CheckResult[];
  /** Holds the tests, strictly, to this checkpoint in place of the flow's first. */
  heldTo?: string;
}

export interface Verdict {
  checks: CheckResult[];
  objection?: string;
}

export async function runChecks(
  context: RunContext,
  scope: string,
  commands: readonly string[],
): Promise<CheckResult[]> {
  const { control, recorder, workspace } = context;
  const options = { signal: control.cancelled, timeoutMs: recorder.state.spec.settings.checkTimeout };
  const results: CheckResult[] = [];
  for (const command of commands) {
    recorder.emit(scope, { type: "check.started", command });
    const result = await guarded(context, scope, () => runCheck(workspace, command, options));
    if (control.cancelled.aborted) break;
    recorder.emit(scope, { type: "check.finished", ...result });
    results.push(result);
  }
  return results;
}

/** How the checks stand before work begins. Results for these very files are used again. */
export async function takeBaseline(
  context: RunContext,
  scope: string,
  commands: readonly string[],
): Promise<CheckResult[]> {
  const { checked, files } = context.recorder.state;
  const known = checked && checked.tree === files?.last.tree ? checked.checks : [];
  const unknown = commands.filter((command) => !known.some((result) => result.command === command));
  const results = [...known, ...(await runChecks(context, scope, unknown))];
  // What the checks wrote is not the first iteration's progress.
  if (unknown.length > 0 && !context.control.cancelled.aborted) await saveAndProtect(context, scope);
  return commands.flatMap((command) => results.find((result) => result.command === command) ?? []);
}

/** Tests a claim of success on the latest checkpoint, and records it when it holds. */
export async function prove(context: RunContext, trial: Trial): Promise<Verdict> {
  const { control, recorder } = context;
  const { scope, within, commands, heldTo } = trial;
  const work = filesOf(recorder.state).last.commit;
  let { checks, restored } = await checkAndSave(context, trial);
  // A check that generates code, or a linter that fixes, may have broken what had just passed.
  const hasPassed = checks.every((check) => check.passed) && restored.length === 0 && !control.cancelled.aborted;
  if (hasPassed && (await rewroteFiles(context, work))) ({ checks, restored } = await checkAndSave(context, trial));
  if (control.cancelled.aborted || !checks.every((check) => check.passed)) return { checks };
  if (restored.length > 0)
    return { checks, objection: `Running the checks changed protected files: ${formatList(restored)}.` };

  // The checks run the model's code, which could rewrite a test as they go. So both states are audited.
  for (const commit of checks.length > 0 ? new Set([work, filesOf(recorder.state).last.commit]) : []) {
    const objection = await audit(context, trial, checks, commit);
    if (objection) return { checks, objection };
  }
  if (control.cancelled.aborted) return { checks };
  const required = flowOf(recorder.state, within).assignment?.task.requiredFiles ?? [];
  const coversFlow = !heldTo && flowChecks(recorder.state, within).every((command) => commands.includes(command));
  const whole = coversFlow && (await missingFiles(context, required)).length === 0;
  recorder.emit(scope, { type: "checks.proven", checks, whole });
  return { checks };
}

async function checkAndSave(context: RunContext, { scope, commands }: Trial) {
  const checks = await runChecks(context, scope, commands);
  await context.workspace.stopJobs();
  return { checks, restored: await saveAndProtect(context, scope) };
}

/** New files, and those that only grew as a log does, are the checks' output. */
async function rewroteFiles({ checkpoints, recorder }: RunContext, since: string): Promise<boolean> {
  const { commit } = filesOf(recorder.state).last;
  for (const { path, status } of await checkpoints.changes(since, commit)) {
    if (status === "added" || isGenerated(path)) continue;
    const [before, after] = await Promise.all([since, commit].map((each) => checkpoints.read(each, path)));
    if (!before || !after?.subarray(0, before.length).equals(before)) return true;
  }
  return false;
}

/** The globs, or plain paths, that match no file. */
export async function missingFiles(
  { checkpoints, recorder, workspace }: RunContext,
  globs: readonly string[],
): Promise<string[]> {
  const missing: string[] = [];
  for (const glob of globs) {
    if (await lstat(resolve(workspace.root, glob)).catch(() => undefined)) continue;
    const paths = /[*?[{]/.test(glob) ? await checkpoints.list(filesOf(recorder.state).last.commit) : [];
    if (!paths.some(protectedMatcher([glob]))) missing.push(glob);
  }
  return missing;
}

async function audit(
  context: RunContext,
  trial: Trial,
  latest: CheckResult[],
  finalCommit: string,
): Promise<string | undefined> {
  const { checkpoints, control, recorder, workspace } = context;
  const { scope, within, heldTo, baseline: own = [] } = trial;
  const { state } = recorder;
  const flow = flowOf(state, within);
  const first = flow.assignment ? flow.baseline : state.baselines;
  const inherited = first.filter(
    ({ command }) => flowChecks(state, within).includes(command) && trial.commands.includes(command),
  );
  const { objection, reruns } = await auditTests({
    workspace,
    checkpoints,
    startCommit: withOutsideEdits(filesOf(state), heldTo ?? flow.origin),
    finalCommit,
    baseline: heldTo ? own : [...inherited, ...own],
    latest,
    allowTestChanges: state.spec.settings.allowTestChanges,
    allowTestEdits: !heldTo && state.spec.workflow.steps.some(({ kind }) => kind === "each"),
    signal: control.cancelled,
    timeoutMs: state.spec.settings.checkTimeout,
  });
  for (const rerun of reruns) recorder.emit(scope, { type: "check.finished", ...rerun, originals: true });
  return objection?.detail;
}
