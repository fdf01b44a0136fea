// Running the checks on a claim of success, and recording the verdict.
import type { Derived } from "../checkpoints/contract.js";
import type { CheckResult } from "../checks/contract.js";
import { isGenerated } from "../checks/guard/paths.js";
import { formatList } from "../units.js";
import type { FileParts, ProofParts } from "./context.js";
import { missingFiles } from "./missing-files.js";
import { type FlowAt, filesOf, flowChecks, flowOf } from "./position.js";
import { saveAndProtect } from "./put-back.js";
import { resultOf, runChecks } from "./run-checks.js";

type Parts = FileParts & ProofParts;

const MOST_ATTEMPTS = 3;

export interface Trial {
  scope: string;
  within: FlowAt;
  commands: readonly string[];
  /** The step's own first results. */
  baseline?: readonly CheckResult[];
  /** Holds the tests, strictly, to this checkpoint in place of the flow's first. */
  heldTo?: string;
  /** What the model wrote between <review> tags. */
  reason?: string;
}

export interface ClaimResult {
  checks: CheckResult[];
  holds: boolean;
  /** For the model: why the checks' pass did not count, and what else it must know of their failure. */
  objection?: string;
  remark?: string;
}

/** Tests a claim of success on the latest checkpoint, and records it when it holds. */
export async function prove(context: Parts, trial: Trial): Promise<ClaimResult> {
  const { control, recorder } = context;
  const { scope, within, commands, heldTo } = trial;
  let { runs, restored, work } = await checkSteadyFiles(context, trial);
  const hasPassed = (): boolean => runs.every(({ passed }) => passed);
  // A check that generates code, or a linter that fixes, may have broken what had just passed.
  const mayHold = (hasPassed() || excusesFailures(context, trial)) && restored.length === 0;
  if (mayHold && !control.cancelled.aborted && (await rewroteFiles(context, work.commit)))
    ({ runs, restored, work } = await checkSteadyFiles(context, trial, work));
  const refused = { checks: runs.map(resultOf), holds: false };
  if (control.cancelled.aborted) return refused;
  if (restored.length > 0) {
    const objection = `Running the checks changed protected files: ${formatList(restored)}.`;
    return hasPassed() ? { ...refused, objection } : refused;
  }

  const coversFlow = !heldTo && flowChecks(recorder.state, within).every((command) => commands.includes(command));
  const claim = { ...trial, work, runs, coversFlow, excusesFailures: excusesFailures(context, trial) };
  const verdict =
    runs.length > 0 ? await (await import("./judge-claim.js")).judgeClaim(context, claim) : { checks: [], holds: true };
  if (!verdict.holds || control.cancelled.aborted) return { ...verdict, holds: false };
  const required = flowOf(recorder.state, within).assignment?.task.requiredFiles ?? [];
  const whole = coversFlow && (await missingFiles(context, required)).length === 0;
  recorder.emit(scope, { type: "checks.proven", checks: verdict.checks, whole });
  return verdict;
}

function excusesFailures({ recorder }: Parts, { reason }: Trial): boolean {
  const { declarations, spec } = recorder.state;
  return Boolean(reason || spec.settings.allowOldFailures || declarations.length > 0);
}

/** Where the user changes files under the checks, as by a pull, the work is no longer those files. So they run again. */
async function checkSteadyFiles(context: Parts, { scope, commands }: Trial, from?: Derived) {
  const { control, recorder, workspace } = context;
  let work = from ?? filesOf(recorder.state).last;
  for (let attempt = 1; ; attempt++) {
    const before = filesOf(recorder.state).userEdits;
    const runs = await runChecks(context, scope, commands);
    await workspace.stopJobs();
    const restored = await saveAndProtect(context, scope);
    const { last, userEdits } = filesOf(recorder.state);
    if (userEdits !== before) work = last;
    if (userEdits === before || attempt === MOST_ATTEMPTS || control.cancelled.aborted) return { runs, restored, work };
  }
}

/** New files, and those that only grew as a log does, are the checks' output. */
async function rewroteFiles({ checkpoints, recorder }: Parts, since: string): Promise<boolean> {
  const { commit } = filesOf(recorder.state).last;
  for (const { path, status } of await checkpoints.changes(since, commit)) {
    if (status === "added" || isGenerated(path)) continue;
    const [before, after] = await Promise.all([since, commit].map((each) => checkpoints.read(each, path)));
    if (!before || !after?.subarray(0, before.length).equals(before)) return true;
  }
  return false;
}
