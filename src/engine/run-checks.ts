import type { CheckResult, CheckRun, RerunPurpose, TestResult } from "../checks/contract.js";
import { storeResult } from "../checks/result-store.js";
import { runCheck } from "../checks/run-check.js";
import type { FileParts, RunContext } from "./context.js";
import { guarded, saveAndProtect } from "./put-back.js";

type Parts = FileParts & Pick<RunContext, "resultsDir">;

/** How each check of this run is run, in place or in a copy. */
export function checkOptions({ control, recorder }: Parts) {
  const { checkTimeout, testReports } = recorder.state.spec.settings;
  return { signal: control.cancelled, timeoutMs: checkTimeout, reports: testReports };
}

export async function runChecks(context: Parts, scope: string, commands: readonly string[]): Promise<CheckRun[]> {
  const runs: CheckRun[] = [];
  for (const command of commands) {
    const run = await runInPlace(context, scope, command);
    if (context.control.cancelled.aborted) break;
    runs.push(run);
  }
  return runs;
}

export async function runInPlace(
  context: Parts,
  scope: string,
  command: string,
  only?: readonly TestResult[],
): Promise<CheckRun> {
  const { control, recorder, workspace } = context;
  const run = await guarded(context, scope, () => {
    if (!only) recorder.emit(scope, { type: "check.started", command });
    return runCheck(workspace, command, { ...checkOptions(context), only });
  });
  if (control.cancelled.aborted) return run;
  if (run.notice && !recorder.state.cautions.includes(run.notice))
    recorder.emit(scope, { type: "notice", text: run.notice, caution: true });
  if (run.narrowed) {
    recordComparison(context, scope, run, "again");
    return run;
  }
  const result = await storeResult(context.resultsDir, run);
  if (only) recorder.emit(scope, { type: "check.started", command });
  recorder.emit(scope, { type: "check.finished", ...result });
  return { ...result, tests: run.tests };
}

export function recordComparison(context: Parts, scope: string, run: CheckRun, purpose: RerunPurpose): void {
  if (context.control.cancelled.aborted) return;
  if (purpose === "originals")
    context.recorder.emit(scope, { type: "check.finished", ...resultOf(run), originals: true });
  else context.recorder.emit(scope, { type: "check.compared", ...resultOf(run), purpose });
}

/** A run as an event holds it. */
export function resultOf({ tests, narrowed, notice, ...result }: CheckRun): CheckResult {
  return result;
}

/** How the checks stand before work begins. Results for these very files are used again. */
export async function takeBaseline(context: Parts, scope: string, commands: readonly string[]): Promise<CheckResult[]> {
  const { checked, files } = context.recorder.state;
  const known = checked && checked.tree === files?.last.tree ? checked.checks : [];
  const unknown = commands.filter((command) => !known.some((result) => result.command === command));
  const results = [...known, ...(await runChecks(context, scope, unknown)).map(resultOf)];
  // What the checks wrote is not the first iteration's progress.
  if (unknown.length > 0 && !context.control.cancelled.aborted) await saveAndProtect(context, scope);
  return commands.flatMap((command) => results.find((result) => result.command === command) ?? []);
}

/** `--check auto` follows the project as it grows. It only ever adds, so no change to the project can shed a check. */
export async function findNewChecks(context: Parts & Pick<RunContext, "detectChecks">, scope: string): Promise<void> {
  const { detectChecks, recorder } = context;
  const { auto, checks } = recorder.state.spec.goal;
  if (!auto) return;
  // A part's command changes as it does: a crate may become a workspace. One that was left out stays out.
  const isLeftOut = (key: string): boolean => Object.hasOwn(auto, key) && !checks.includes(auto[key] as string);
  const found = (await detectChecks()).found.filter(({ key }) => !isLeftOut(key));
  const added = found.map(({ command }) => command).filter((command) => !checks.includes(command));
  if (added.length === 0) return;
  const known = { ...auto, ...Object.fromEntries(found.map(({ key, command }) => [key, command])) };
  recorder.emit(scope, { type: "checks.changed", checks: [...checks, ...added], auto: known });
  const text = `--check auto has found more tests: ${added.map((command) => `\`${command}\``).join(", ")}.`;
  recorder.emit(scope, { type: "notice", text });
}
