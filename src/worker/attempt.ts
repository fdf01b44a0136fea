// A job's life under one claim: fetch, worktree, run, push, and the record of how it ended.
import type { Proof } from "../checks/contract.js";
import { needsYes } from "../engine/approval.js";
import { withoutLogin } from "../git/command.js";
import { commitOf, GitError, pushBranch } from "../git/index.js";
import { maskStrings } from "../journal/masking.js";
import { INVALID_USAGE } from "../journal/result.js";
import { loadRun } from "../store/runs.js";
import { plural } from "../units.js";
import { UsageError } from "../usage-error.js";
import { admit } from "./admit.js";
import { openAnnouncer, withoutNotifications } from "./announce.js";
import { QueueError } from "./backends/contract.js";
import { promptFor } from "./briefing.js";
import type { JobClaim } from "./claim.js";
import type { JobEvent, WorkerContext } from "./context.js";
import type { AttemptOutcome } from "./history.js";
import { branchOf, checkJob } from "./job.js";
import { type AttemptProgress, BadSnapshot, type JobContext, type JobRun, runJob } from "./job-run.js";
import { workersModelFault } from "./model-fault.js";
import { type ServedProject, WorkerFault } from "./project.js";
import { describeSetAside } from "./set-aside.js";
import { decodeSnapshot, type Snapshot } from "./snapshot.js";
import { fetchBase, readCommittedSettings, retried, type Source } from "./source.js";
import { discardCheckout, fileRun, headOf, type JobCheckout, openCheckout, requireFolder } from "./worktree.js";

const MOST_TEXT = 8000;
const MOST_FILES = 200;
/** Failures that a further attempt would meet again. */
const HOPELESS = [INVALID_USAGE, "refused", "refusal", "push", "unknown_cost", "auth", "quota"];

/** The run was stopped with work left, and its snapshot is saved. */
class Interrupted extends Error {}

/** Settles the claim, whatever happens. Throws a WorkerFault after handing the job back for one. */
export async function makeAttempt(
  worker: WorkerContext,
  claim: JobClaim,
  project: ServedProject,
  openSource: () => Promise<Source>,
): Promise<void> {
  const { job, latest } = claim.state;
  const tell = (event: JobEvent): void => worker.report({ ...event, jobId: job.id, attempt: latest.number });
  const progress: AttemptProgress = {};
  let outcome: AttemptOutcome;
  try {
    outcome = await outcomeOf({ worker, claim, tell, progress }, project, openSource);
  } catch (error) {
    const { message } = error as Error;
    const isSetBack = [Interrupted, WorkerFault, QueueError].some((kind) => error instanceof kind);
    const isHeld = await claim.isHeld();
    if (!isHeld || isSetBack || worker.stopping.aborted) {
      const why = isSetBack ? worker.mask(withoutLogin(message)) : "The worker was stopped.";
      await claim.handBack(why);
      tell(isHeld ? { type: "job.handedBack", why } : { type: "job.lost" });
      if (error instanceof WorkerFault) throw error;
      return;
    }
    outcome = { status: "failed", reason: error instanceof UsageError ? "refused" : "error", detail: message };
  }
  const mayImprove = ["limit", "stalled", "failed"].includes(outcome.status) && !HOPELESS.includes(outcome.reason);
  const again = mayImprove && latest.number < Math.min(job.maxAttempts, project.caps.attempts ?? Infinity);
  outcome = maskStrings(outcome, worker.mask);
  if (!(await claim.end(outcome, again))) return tell({ type: "job.lost" });
  tell({ type: "job.ended", ...outcome, again });
  if (!again) await progress.announce?.(job, outcome, progress.result);
}

async function outcomeOf(
  { worker, claim, tell, progress }: Pick<JobContext, "worker" | "claim" | "tell" | "progress">,
  project: ServedProject,
  openSource: () => Promise<Source>,
): Promise<AttemptOutcome> {
  const job = checkJob(claim.state.job);
  const source = await openSource().catch(asWorkerFault);
  const fetched = await fetchBase(source, worker.stopping).catch(asWorkerFault);
  if (!fetched) throw new WorkerFault(`${project.repository} has no commit on ${source.baseBranch} to start from.`);
  const { defaults, unsandboxedError, ignored } = await project
    .settingsIn(job.folder, () => readCommittedSettings(source, fetched, job.folder))
    // The settings of one folder must not hold up the rest of the project.
    .catch((error: Error) => (job.folder ? Promise.reject(error) : asWorkerFault(error)));
  if (ignored) tell({ type: "job.notice", text: ignored });
  progress.announce = await openAnnouncer(worker, defaults, source.repository.top).catch(asWorkerFault);
  if (claim.deaths >= worker.parkAfter) {
    const detail = `${plural(claim.deaths, "worker")} died or fell silent with this job. Find the cause, then retry it.`;
    return { status: "parked", reason: "workers_died", detail };
  }

  const admitted = admit(job, { defaults, caps: project.caps, env: worker.env, isShared: worker.backend.isShared });
  const given = { ...withoutNotifications(admitted), prompt: promptFor({ ...claim.state, job }) };
  const context = { worker, claim, tell, progress, given, unsandboxedError };
  const snapshot = await findSnapshot(context, source);
  return workInCheckout(context, source, fetched, snapshot).catch((error: unknown) => {
    if (!(error instanceof BadSnapshot)) throw error;
    tell({ type: "job.notice", text: `The earlier work could not be restored, so it starts over: ${error.message}` });
    return workInCheckout(context, source, fetched, undefined);
  });
}

function asWorkerFault(error: Error): never {
  throw new WorkerFault(error.message, error instanceof GitError && !error.message.startsWith("Git has no identity"));
}

/** This attempt's own, or that of the one before if the user has answered its question. */
async function findSnapshot({ worker, claim, tell }: JobContext, source: Source): Promise<Snapshot | undefined> {
  const { job, attempts, latest } = claim.state;
  const bytes = await claim.patiently(() => worker.backend.loadSnapshot(job.id));
  if (!bytes) return undefined;
  const snapshot = await decodeSnapshot(bytes);
  const answered = attempts.at(-2)?.status === "needs_input" ? latest.number - 1 : undefined;
  if (snapshot && snapshot.attempt !== latest.number && snapshot.attempt !== answered) return undefined;
  if (snapshot && (await commitOf(source.repository, snapshot.base))) return snapshot;
  const cause = snapshot ? `began at a commit that ${source.baseBranch} no longer has` : "cannot be read";
  tell({ type: "job.notice", text: `The earlier work ${cause}, so it starts over.` });
  return undefined;
}

async function workInCheckout(
  context: JobContext,
  source: Source,
  fetched: string,
  snapshot: Snapshot | undefined,
): Promise<AttemptOutcome> {
  const { claim, worker, tell } = context;
  const { job, attempts, latest } = claim.state;
  // After a question, a pull request that is open keeps its branch.
  let first = latest.number;
  while (snapshot && attempts[first - 2]?.status === "needs_input" && attempts[first - 2]?.pullRequest) first--;
  const branch = branchOf(job, first);
  if (
    first === latest.number &&
    latest.claims.length === 1 &&
    (await commitOf(source.repository, `refs/heads/${branch}`))
  )
    throw new UsageError(`The branch ${branch} exists already. \`agentloop queue retry\` makes another.`);
  const checkout = await openCheckout(source, claim, branch, snapshot?.base ?? fetched);
  let outcome: AttemptOutcome;
  try {
    await requireFolder(checkout);
    outcome = await deliver(context, checkout, await runJob(context, checkout, snapshot));
    await claim.confirm();
  } catch (error) {
    const kept = await discardCheckout(checkout);
    if (kept) tell({ type: "job.notice", text: describeSetAside(kept) });
    throw error;
  }
  if (!outcome.runId) return discardCheckout(checkout).then(() => outcome);
  const worktree = await fileRun(checkout, outcome.runId, worker.env).catch((error: Error) =>
    tell({ type: "job.notice", text: `The worktree was not tidied away: ${error.message}` }),
  );
  return { ...outcome, keptIn: source.repository.top, worktree: worktree || undefined };
}

function shortened(proof: Proof): Proof {
  const cut = (_key: string, value: unknown): unknown => (Array.isArray(value) ? value.slice(0, MOST_FILES) : value);
  return JSON.parse(JSON.stringify(proof, cut));
}

/** Pushes what the run committed, and says how the attempt ended. */
async function deliver(
  { claim, given, progress }: JobContext,
  checkout: JobCheckout,
  run: JobRun,
): Promise<AttemptOutcome> {
  const { result, meter, workflow } = run;
  progress.result = result;
  const { reason, detail } = result;
  const { source, branch } = checkout;
  await claim.confirm();
  const hasBegun = result.iterations > 0;
  const fault = workersModelFault(result, { asked: claim.state.job.options, given, workflow });
  if (fault || (result.status === "aborted" && reason !== "stop")) {
    if (hasBegun) await run.saveSnapshot();
    throw fault ?? new Interrupted(detail);
  }

  const commit = await headOf(checkout);
  const hasCommits = commit !== checkout.base;
  const outcome: AttemptOutcome = {
    status: result.status === "aborted" ? "cancelled" : result.status,
    reason,
    detail,
    runId: result.sandbox && result.runId,
    verified: result.verified,
    proof: shortened(result.proof),
    iterations: result.iterations,
    text: result.text.slice(0, MOST_TEXT),
    ...(reason === "approval" && !needsYes((await loadRun(checkout.root, result.runId)).state) && { anyAnswer: true }),
    filesChanged: result.filesChanged.slice(0, MOST_FILES),
    failures: run.failures.slice(0, MOST_TEXT) || undefined,
    ...(hasCommits && { branch, commit }),
    pullRequest: result.git?.pullRequest?.url,
    costUsd: result.costUsd === null ? null : await meter.ofAttempt(),
    coveredByPlan: result.coveredByPlan,
  };
  const isPushDue = hasCommits && source.remote !== undefined;
  // Before a push, so that a successor pushes the same commit and not a rival one.
  if (reason === "approval" || (hasBegun && (isPushDue || result.status === "needs_input"))) await run.saveSnapshot();
  if (!isPushDue) return outcome;
  const transfer = { branch, remote: source.remote, workspace: run.sandbox, signal: claim.lost };
  try {
    await retried(() => claim.confirm().then(() => pushBranch(checkout.worktree, transfer)));
    return { ...outcome, pushed: true };
  } catch (error) {
    if (!(error instanceof GitError)) throw error;
    if (error.kind !== "rejected" && error.kind !== "hook") throw new WorkerFault(error.message, true);
    return { ...outcome, status: "failed", reason: "push", detail: error.message };
  }
}
