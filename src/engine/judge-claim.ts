// From the checks' results on a claim to its proof. Loaded on use.
import type { CheckResult, CheckRun, Doubt, Proof } from "../checks/contract.js";
import { findTestChanges, type TestChanges } from "../checks/guard/changes.js";
import type { CopyInput } from "../checks/guard/run-in-copy.js";
import type { Evidence } from "../checks/proof/evidence.js";
import { gatherEvidence } from "../checks/proof/gather.js";
import { findIgnoredEdits } from "../checks/proof/ignored-files.js";
import { findIgnoredSource } from "../checks/proof/ignored-source.js";
import { judge } from "../checks/proof/judge.js";
import { findWeakenedChecks, type LaterCheck } from "../checks/proof/later-checks.js";
import { findDroppedTests } from "../checks/proof/merged-tests.js";
import { termsOf } from "../checks/proof/of-run.js";
import { hasWorseTests, holds, openDoubts, showsWork, type Terms, weigh } from "../checks/proof/terms.js";
import { findWithheld } from "../checks/proof/withheld.js";
import { loadResult } from "../checks/result-store.js";
import { renderPrompt } from "../prompts.js";
import type { EachStep } from "../workflow/workflow.js";
import { compareWithStart, startOf, whenEachBroke } from "./comparisons.js";
import type { FileParts, ProofParts } from "./context.js";
import { hasWorkedOutside } from "./idle-claim.js";
import { filesOf, flowChecks, flowOf } from "./position.js";
import type { ClaimResult, Trial } from "./prove.js";
import { saveAndProtect } from "./put-back.js";
import { explainRefusal } from "./refusal.js";
import { checkOptions, recordComparison, resultOf, runInPlace } from "./run-checks.js";

type Parts = FileParts & ProofParts;

export interface Claim extends Trial {
  /** The files as the model left them, before the checks ran. */
  work: { commit: string; tree: string };
  runs: CheckRun[];
  coversFlow: boolean;
  excusesFailures: boolean;
}

export async function judgeClaim(context: Parts, claim: Claim): Promise<ClaimResult> {
  const { checkpoints, control, recorder, workspace } = context;
  const { scope, within, commands, heldTo } = claim;
  const start = await startOf(context, claim);
  const input: CopyInput = {
    ...checkOptions(context),
    workspace,
    versions: checkpoints,
    commands,
    startCommit: start.commit,
    finalCommit: claim.work.commit,
    since: start.checkedFrom,
  };
  const changes = await findChanges(context, input);
  const allowTestEdits = !heldTo && recorder.state.spec.workflow.steps.some(({ kind }) => kind === "each");
  let hasRunAgain = false;
  const gathered = await gatherEvidence(
    {
      ...input,
      excusesFailures: claim.excusesFailures,
      allowsTestEdits: allowTestEdits,
      runAgain(command, only) {
        hasRunAgain = true;
        return runInPlace(context, scope, command, only);
      },
      onRun: (run, purpose) => recordComparison(context, scope, run, purpose),
    },
    changes,
    await compareWithStart(context, claim, { input, changes, start }),
  );
  if (hasRunAgain) await workspace.stopJobs().then(() => saveAndProtect(context, scope));
  const around = gathered.isPartial ? [] : await doubtsAround(context, claim, input, changes, start.checkedUntil);
  const dropped = gathered.isPartial ? [] : await droppedInMerge(context, gathered);
  const evidence: Evidence = { ...gathered, doubts: [...gathered.doubts, ...around, ...dropped] };
  const checks = evidence.checks.map(({ final }) => resultOf(final));
  if (control.cancelled.aborted) return { checks, holds: false };

  const terms = (): Terms => ({ ...termsOf(recorder.state), allowTestEdits });
  const judged = judge(evidence, terms());
  const { assignment } = flowOf(recorder.state, within);
  const asked = weigh({ ...judged, doubts: [...judged.doubts, ...unproven(context, claim, judged)] }, terms());
  declare(context, claim, asked);
  const weighed = weigh(asked, terms());
  const lacksProof = openDoubts(weighed).some(({ kind }) => kind === UNPROVEN);
  const proof: Proof = {
    ...(lacksProof ? weigh(judged, terms()) : weighed),
    ...(await whenEachBroke(context, claim, judged)),
  };

  const own = [...(assignment?.listFiles ?? []), assignment?.logFile];
  const unchanged =
    (!heldTo && !hasWorkedOutside(context, within) && changes.all.every(({ path }) => own.includes(path))) || undefined;
  const partial = !claim.coversFlow || commands.length > flowChecks(recorder.state, within).length || undefined;
  recorder.emit(scope, { type: "proof.judged", proof, unchanged, partial });
  if (!holds(proof))
    return { checks, holds: false, ...(await explainRefusal(context, proof, evidence, changes, input)) };
  return lacksProof ? { checks, holds: false, objection: renderPrompt("proof-required") } : { checks, holds: true };
}

/** The checks run the model's code, which could rewrite a test as they go. So the files after them count too. */
async function findChanges({ recorder }: Parts, input: CopyInput): Promise<TestChanges> {
  const changes = await findTestChanges(input);
  const { commit } = filesOf(recorder.state).last;
  if (commit === input.finalCommit) return changes;
  const later = await findTestChanges({ ...input, finalCommit: commit });
  const known = new Set(changes.guarded.map(({ path }) => path));
  const more = later.guarded.filter(({ path }) => !known.has(path));
  const isListed = new Set(changes.all.map(({ path }) => path));
  const all = [...changes.all, ...more.flatMap(({ path, status }) => (isListed.has(path) ? [] : { path, status }))];
  return { ...changes, all, guarded: [...changes.guarded, ...more], finalPaths: later.finalPaths };
}

/** The doubts that come from what is around the project's files. */
async function doubtsAround(context: Parts, claim: Claim, input: CopyInput, changes: TestChanges, from: number) {
  const to = Math.min(...claim.runs.map(({ startedAt }) => startedAt ?? Infinity));
  const later = changes.all.some(({ status }) => status !== "added") || changes.guarded.length > 0;
  const ignored = await findIgnoredEdits(context.workspace.root, changes, { from, to });
  return [
    ...(ignored.length > 0 ? ignored : await findIgnoredSource(input, changes, { from, to }, claim.runs)),
    ...(await findWithheld(input, context, changes, claim.runs)),
    ...(later ? await findWeakenedChecks(input, await laterChecks(context, claim)) : []),
  ];
}

async function droppedInMerge({ recorder, resultsDir }: Parts, { checks }: Evidence): Promise<Doubt[]> {
  const before = recorder.state.values["git.checksBeforeMerge"];
  const doubts: Doubt[] = [];
  for (const { start: base, final } of before ? checks : []) {
    const load = (results: readonly CheckResult[] = []) => {
      const result = results.find(({ command }) => command === final.command);
      return result && loadResult(resultsDir, result);
    };
    const [parted, branch] = [await load(before?.parted), await load(before?.branch)];
    if (parted && branch && base) doubts.push(...findDroppedTests({ parted, branch, base, final }));
  }
  return doubts;
}

async function laterChecks(context: Parts, { within, commands, heldTo }: Claim): Promise<LaterCheck[]> {
  const { assignment } = flowOf(context.recorder.state, within);
  if (!assignment || heldTo) return [];
  const step = within.flow as EachStep;
  const { tasks } = await (await context.openTasks(step)).read();
  const later = tasks.flatMap(({ id: task, done, checks }) =>
    done ? [] : checks.flatMap((command) => (commands.includes(command) ? [] : { task, command })),
  );
  const mayRun = async ({ command }: LaterCheck): Promise<boolean> =>
    !(await context.refuseCheck(command, step.tasks === undefined));
  return later.map((check) => ({ ...check, mayRun: () => mayRun(check) }));
}

const UNPROVEN = "unproven";

/** Under --require-proof, work that nothing shows is a doubt, so that the model can stand by it. */
function unproven({ recorder }: Parts, { coversFlow, within }: Claim, proof: Proof): Doubt[] {
  const { spec, tasks } = recorder.state;
  const task = flowOf(recorder.state, within).assignment?.task.id;
  const isCoveredByTasks = task === undefined && tasks.length > 0;
  if (!spec.settings.requireProof || !coversFlow || isCoveredByTasks || showsWork(proof) || hasWorseTests(proof))
    return [];
  const detail = `No test fails without the change${task === undefined ? "" : ` of task ${task}`}, and --require-proof asks for one.`;
  return [{ kind: UNPROVEN, detail, about: [task ?? "the run"] }];
}

/** A declaration never excuses a test that got worse, nor what the user's edits bring up after it. */
function declare({ recorder }: Parts, { reason, scope, within }: Claim, proof: Proof): void {
  if (!reason || hasWorseTests(proof) || recorder.state.isAccepting) return;
  const doubts = openDoubts(proof).map(({ kind, about }) => ({ kind, about }));
  const task = flowOf(recorder.state, within).assignment?.task.id;
  if (doubts.length > 0) recorder.emit(scope, { type: "review.declared", reason, task, doubts });
  else if (!proof.doubts.some(({ status }) => status === "declared"))
    recorder.emit(scope, { type: "notice", text: `The model points out: ${reason}`, caution: true });
}
