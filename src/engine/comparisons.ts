// What a claim's results are compared with: those of the start, and those of earlier iterations.
import type { CheckResult, CheckRun, Proof } from "../checks/contract.js";
import type { TestChanges } from "../checks/guard/changes.js";
import type { CopyInput } from "../checks/guard/run-in-copy.js";
import type { CheckEvidence } from "../checks/proof/evidence.js";
import { hasInstalledSince } from "../checks/proof/ignored-files.js";
import { fails, idsOf, outcomesOf, passes } from "../checks/proof/outcomes.js";
import { ifComparable, runAtStart } from "../checks/proof/start.js";
import { loadResult, storeResult } from "../checks/result-store.js";
import { withOutsideEdits } from "../journal/file-history.js";
import type { FileParts, RunContext } from "./context.js";
import { hasWorkedOutside } from "./idle-claim.js";
import type { Claim } from "./judge-claim.js";
import { filesOf, flowOf } from "./position.js";
import { recordComparison } from "./run-checks.js";

type Parts = FileParts & Pick<RunContext, "outsideTools" | "resultsDir">;

const MOST_EARLIER = 5;
const MOST_DATED = 200;

export interface Start {
  /** The files that the work began with, as the user stands behind them. */
  commit: string;
  /** The same for as long as those files are. */
  key: string;
  /** The first results that are for those files. */
  results: readonly CheckResult[];
  /** When the first checks began and ended. */
  checkedFrom: number;
  checkedUntil: number;
}

export async function startOf({ checkpoints, recorder }: Parts, claim: Claim): Promise<Start> {
  const { state } = recorder;
  const { heldTo, baseline: own = [], within } = claim;
  const flow = flowOf(state, within);
  const origin = heldTo ?? flow.origin;
  const edited = withOutsideEdits(filesOf(state), origin);
  const isFirstWork = !heldTo && (!flow.assignment || !state.tasks.some(({ status }) => status === "done"));
  const inherited = isFirstWork && state.inherited?.files.length ? state.inherited : undefined;
  const commit = inherited ? (await checkpoints.combine(edited, inherited.commit, inherited.files)).commit : edited;

  const ofFlow = heldTo ? [] : flow.assignment ? flow.baseline : state.baselines;
  const first = [...own, ...ofFlow].filter(({ command }) => claim.commands.includes(command));
  const began = Date.parse(state.startedAt);
  const isOutdated = inherited || (filesOf(state).userEdits > 0 && edited !== origin);
  const retaken = state.retaken.flatMap(({ from, check }) => (from === edited ? check : []));
  return {
    commit,
    key: edited,
    results: [...retaken, ...(isOutdated ? (heldTo ? [] : own) : first)],
    checkedFrom: first.length > 0 ? Math.min(...first.map(({ startedAt }) => startedAt ?? began)) : began,
    checkedUntil: Math.max(began, ...first.map(({ endedAt, startedAt }) => endedAt ?? startedAt ?? began)),
  };
}

export async function compareWithStart(
  context: Parts,
  claim: Claim,
  { input, changes, start }: { input: CopyInput; changes: TestChanges; start: Start },
): Promise<CheckEvidence[]> {
  const { recorder, resultsDir } = context;
  const isRetaken = (command: string): boolean =>
    recorder.state.retaken.some(({ from, check }) => from === start.key && check.command === command);
  const starts = new Map<string, CheckRun>();
  for (const final of claim.runs) {
    const result = start.results.find(({ command }) => command === final.command);
    const run = result && (await loadResult(resultsDir, result));
    // Its list may be lost, or it may come from a release that kept none.
    const lacksTests = final.tests && !run?.tests && (run?.results || (!run?.endedAt && run?.counts));
    if (run && !lacksTests) starts.set(final.command, run);
  }
  const unknown = claim.commands.filter((command) => !starts.has(command));
  const taken = unknown.length > 0 ? await runAtStart(input, changes, unknown) : [];
  if (taken.length > 0 && !input.signal.aborted) {
    for (const run of taken) recordComparison(context, claim.scope, run, "start");
    const checks = await Promise.all(taken.map((run) => storeResult(resultsDir, run)));
    recorder.emit(claim.scope, { type: "baseline.taken", from: start.key, checks });
  }
  for (const run of taken) starts.set(run.command, run);

  const { goal } = recorder.state.spec;
  const { assignment } = flowOf(recorder.state, claim.within);
  const shared = [...goal.checks, ...(!assignment || assignment.total > 1 ? recorder.state.listChecks : [])];
  const evidence: CheckEvidence[] = [];
  for (const final of claim.runs) {
    const { command } = final;
    evidence.push({
      start: ifComparable(starts.get(command), final),
      final,
      earlier: await failuresOnSameFiles(context, claim, command),
      isStartCopied: isRetaken(command),
      isTarget: !goal.checks.includes(command) && !(shared.includes(command) && final.tests),
    });
  }
  return evidence;
}

async function failuresOnSameFiles(context: Parts, { within, work }: Claim, command: string): Promise<CheckRun[]> {
  const { checkpoints, recorder, resultsDir, workspace } = context;
  const failures: CheckResult[] = [];
  let { tree } = work;
  for (const { before, after, checks } of flowOf(recorder.state, within).history.toReversed()) {
    if (after !== tree || hasWorkedOutside(context, within)) break;
    failures.push(...checks.filter((check) => check.command === command && !check.passed && check.exitCode !== null));
    tree = before;
  }
  const runs: CheckRun[] = [];
  for (const failure of failures.slice(0, MOST_EARLIER)) {
    const since = failure.endedAt ?? failure.startedAt ?? 0;
    if (await hasInstalledSince(workspace.root, await checkpoints.list(work.commit), since)) break;
    runs.push(await loadResult(resultsDir, failure));
  }
  return runs;
}

/** For each broken test, the first of the unbroken row of iterations that it has failed in. */
export async function whenEachBroke(
  { recorder, resultsDir }: Parts,
  { within }: Claim,
  { broken }: Proof,
): Promise<Pick<Proof, "brokenIn">> {
  const { state } = recorder;
  if (broken.length === 0 || state.iterations === 0) return {};
  const since = new Map(broken.slice(0, MOST_DATED).map((test) => [test, state.iterations]));
  const open = new Set(since.keys());
  for (const { iteration, checks } of flowOf(state, within).history.toReversed()) {
    if (iteration === 0 || open.size === 0) break;
    const runs = await Promise.all(checks.map((check) => loadResult(resultsDir, check)));
    const outcomes = runs.map((run) => outcomesOf(run, true));
    const hasFailures = outcomes.some((each) => idsOf(each, fails).length > 0);
    for (const test of open) {
      if (!hasFailures || outcomes.some((each) => passes(each.get(test)))) open.delete(test);
      else since.set(test, iteration);
    }
  }
  return { brokenIn: [...since].map(([test, iteration]) => ({ test, iteration })) };
}
