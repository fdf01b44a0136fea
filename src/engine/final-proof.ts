// The proof of a run that is ending, and what its ending says of it. Loaded only by a run that had checks.
import type { Doubt, Proof } from "../checks/contract.js";
import { findTestChanges } from "../checks/guard/changes.js";
import { isTestFile } from "../checks/guard/paths.js";
import { describeProof } from "../checks/proof/describe.js";
import { type CheckEvidence, NO_TEST_CHANGES } from "../checks/proof/evidence.js";
import { judge } from "../checks/proof/judge.js";
import { proofOfRun, termsOf } from "../checks/proof/of-run.js";
import { ifComparable } from "../checks/proof/start.js";
import { isTestChange, isVerified, showsWork } from "../checks/proof/terms.js";
import { loadResult } from "../checks/result-store.js";
import { withOutsideEdits } from "../journal/file-history.js";
import { type Ending, REVIEW, type RunResult } from "../journal/result.js";
import type { RunState } from "../journal/state.js";
import { formatList } from "../units.js";
import { agentSteps } from "../workflow/steps.js";
import { changedPaths, diffOf } from "./changes.js";
import type { RunContext } from "./context.js";
import { filesOf } from "./position.js";

type Parts = Pick<RunContext, "recorder" | "workspace" | "checkpoints" | "resultsDir">;

const SHARED_LINES = "Where you edited the model's own lines, they count as part of the start.";

export type FinalProof = Pick<RunResult, "changedTests" | "proof" | "verified"> & { lines: string[] };

export async function finalProof(context: Parts, ending: Ending): Promise<FinalProof> {
  const { checkpoints, recorder, workspace } = context;
  const { state } = recorder;
  const { baselines, checked, inherited, judged, spec } = state;
  const files = filesOf(state);
  const edited = withOutsideEdits(files, files.start);
  const start = inherited ? (await checkpoints.combine(edited, inherited.commit, inherited.files)).commit : edited;
  const { guarded } = await findTestChanges({
    workspace,
    versions: checkpoints,
    startCommit: start,
    finalCommit: files.last.commit,
    commands: [...new Set([...spec.goal.checks, ...baselines.map(({ command }) => command)])],
    since: Math.min(...baselines.map(({ startedAt }) => startedAt ?? Infinity)),
  });
  const changedTests = guarded.map(({ path }) => path);

  const isProven = checked?.proven === true && checked.tree === files.last.tree;
  const isJudged = isProven || judged?.tree === files.last.tree;
  const proof = isJudged ? proofOfRun(state) : proofOfRun(state, await asItStands(context));
  const gaps = gapsIn(state, ending);
  const verified = ending.status === "completed" && isProven && isVerified(proof) && !gaps.isUnverified;
  const isShown = ending.reason === REVIEW && changedTests.length > 0;
  const theirs = (await changedPaths(checkpoints, files.start, edited)).filter(isTestFile);
  const lines = [
    ...describeProof(proof),
    ...gaps.lines,
    ...(theirs.length > 0
      ? [`These tests were changed outside the run, and that counts as part of the start: ${formatList(theirs)}.`]
      : []),
    ...(files.userEdits > 0 && files.shared.length > 0 && proof.doubts.length > 0 ? [SHARED_LINES] : []),
    ...(ending.reason === REVIEW ? [`The model's reason: ${ending.question}`] : []),
    ...(isShown ? [await diffOf(checkpoints, start, files.last.commit, changedTests)] : []),
    ...waysOut(state, ending, proof),
  ];
  return { changedTests, proof, verified, lines };
}

/** For work that no claim has put to the proof: the last results beside the first, with nothing run again. */
async function asItStands({ recorder, resultsDir }: Parts): Promise<Proof> {
  const { state } = recorder;
  const { baselines, checked, files, flows } = state;
  const first = [...(Object.values(flows).at(-1)?.baseline ?? []), ...baselines];
  const checks: CheckEvidence[] = [];
  for (const result of checked?.checks ?? baselines) {
    const final = await loadResult(resultsDir, result);
    const start = first.find(({ command }) => command === result.command);
    checks.push({ final, start: ifComparable(start && (await loadResult(resultsDir, start)), final) });
  }
  const isStale = checked?.tree !== files?.last.tree;
  const detail = isStale
    ? "Files changed after the checks last ran."
    : "No claim was made, so the work was not put to the proof.";
  const isBare = !isStale && checks.some(({ final }) => !final.passed);
  const doubts: Doubt[] = files?.touched.length && !isBare ? [{ kind: "unchecked", detail, about: [] }] : [];
  return judge({ checks, facts: NO_TEST_CHANGES, doubts, isPartial: true }, termsOf(state));
}

/** Work that passing checks say nothing about. */
function gapsIn({ judged, spec, tasks }: RunState, { status }: Ending): { lines: string[]; isUnverified: boolean } {
  const done = tasks.filter((task) => task.status === "done");
  const unchecked = done.flatMap(({ id, proof }) => (proof.level === "none" ? id : []));
  const unchanged = done.flatMap(({ id, unchanged }) => (unchanged ? id : []));
  // A review that finds nothing, for one, is not meant to change anything.
  const isToBuild = agentSteps(spec.workflow).some(({ verify, promise }) => verify && promise !== undefined);
  const isIdle = isToBuild && (done.length > 0 ? unchanged.length === done.length : judged?.unchanged === true);
  const lines = [
    unchecked.length > 0 && `These tasks had no check: ${formatList(unchecked, 20)}.`,
    unchanged.length > 0 && `These tasks changed no file: ${formatList(unchanged, 20)}.`,
    isIdle &&
      status === "completed" &&
      done.length === 0 &&
      "No file was changed: either the project already did what was asked, or nothing was done.",
  ];
  const isFixedOutside = judged !== undefined && showsWork(judged.proof);
  return {
    lines: lines.filter((line) => line !== false),
    isUnverified: unchecked.length > 0 || (isIdle && !isFixedOutside),
  };
}

/** Names each flag that would have changed the ending. */
function waysOut({ judged, runId, spec }: RunState, { status, reason }: Ending, proof: Proof): string[] {
  const resume = (flags: string): string => `\`agentloop resume ${spec.goal.parent ?? runId} ${flags}\``;
  const standing = proof.doubts.filter((doubt) => !doubt.status || doubt.status === "declared");
  const has = (kind: string): boolean => standing.some((doubt) => doubt.kind === kind);
  if (status === "completed") {
    const isBare = proof.level === "unbroken" && !spec.settings.requireProof;
    return isBare ? ["With --require-proof, a run goes on until a test shows its work."] : [];
  }
  if (status === "failed" || status === "aborted") return [];
  // Until a claim is refused, nothing but the budget has stood in the way.
  if (!judged && ["max_cost", "max_tokens", "max_time", "deadline"].includes(reason)) return [];
  const withheld = standing.flatMap(({ kind, about }) => (kind === "withheld" ? about : []));
  const isUnproven = spec.settings.requireProof && (has("unproven") || ["unbroken", "none"].includes(proof.level));
  const ways = [
    reason === REVIEW && `\`agentloop accept ${runId}\` accepts this and finishes the run, with no model.`,
    standing.some(isTestChange) && `If the tests were meant to change: ${resume("--allow-test-changes")}.`,
    has("old_failure") && `If what failed at the start is outside the task: ${resume("--allow-old-failures")}.`,
    withheld.length > 0 &&
      `To run the skipped tests: ${resume(`--pass-env ${[...new Set([...spec.settings.passEnv, ...withheld])].join(",")}`)}.`,
    isUnproven && `To take work that no test shows: ${resume("--require-proof=false")}.`,
    reason !== REVIEW &&
      proof.level === "failing" &&
      spec.goal.checks.length > 0 &&
      `If the check itself is wrong: ${resume("--check CMD")}.`,
  ];
  return ways.filter((way) => typeof way === "string");
}
