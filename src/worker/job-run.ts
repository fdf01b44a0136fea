// One claim's stretch of a job's run, from its start or its snapshot to its result.

import { basename } from "node:path";
import { AccountError } from "../../providers/accounts/contract.js";
import { onAbort } from "../agent/abort.js";
import type { RunContext } from "../engine/context.js";
import { aborted } from "../engine/control.js";
import type { Confined } from "../git/confined.js";
import { commitOf, finishCheckout } from "../git/index.js";
import type { RunResult } from "../journal/result.js";
import type { RunState } from "../journal/state.js";
import { pastDeadline } from "../money/deadline.js";
import type { Given } from "../options/contract.js";
import { withDefaults } from "../options/settings.js";
import { validateOptions } from "../options/validate.js";
import { deadlineOf } from "../plan/deadline.js";
import { planModels } from "../plan/models.js";
import { type Distrust, planRun, refuseMalformed } from "../plan/new-run.js";
import type { ControlledRun } from "../run/launch.js";
import { fillWorktree, setUpWorktree } from "../run/new-worktree.js";
import { resumeRun } from "../run/resume.js";
import { startPlanned } from "../run/start.js";
import { openRunWorkspace } from "../run/workspace.js";
import type { RunPlace } from "../store/location.js";
import { newRunId } from "../store/state-folder.js";
import { formatDuration } from "../units.js";
import { UsageError } from "../usage-error.js";
import type { Workflow } from "../workflow/workflow.js";
import { namesModel } from "./admit.js";
import type { Announce } from "./announce.js";
import type { JobClaim } from "./claim.js";
import type { JobEvent, WorkerContext } from "./context.js";
import { restoreSnapshot, takeSnapshot } from "./hand-over.js";
import { Meter, workerHooks } from "./hooks.js";
import { unpackCommits } from "./packs.js";
import { checkPlanJob, checkPlanUse } from "./plan-use.js";
import { WorkerFault } from "./project.js";
import { describeSetAside, takeBack } from "./set-aside.js";
import { encodeSnapshot, MOST_SNAPSHOT_BYTES, type Snapshot } from "./snapshot.js";
import { type JobCheckout, requireFolder } from "./worktree.js";

const UNSANDBOXED =
  "Jobs from a shared queue need a sandbox, and this worker has none. Install one, or start the worker with --sandbox off.";
/** After these there is nothing to go on with. */
const FINAL = ["completed", "limit", "stalled", "needs_input"];

export interface JobContext extends Distrust {
  worker: WorkerContext;
  claim: JobClaim;
  /** The job's options, as this worker has admitted them. */
  given: Given;
  progress: AttemptProgress;
  tell(event: JobEvent): void;
}

/** What an attempt has come by so far, for the notification of its ending. */
export interface AttemptProgress {
  announce?: Announce;
  result?: RunResult;
}

export interface JobRun {
  result: RunResult;
  /** What the checks that failed last printed. */
  failures: string;
  workflow: Workflow;
  meter: Meter;
  sandbox: Confined;
  saveSnapshot(): Promise<void>;
}

/** The snapshot could not be set up, and has spoiled the checkout. */
export class BadSnapshot extends Error {}

export async function runJob(
  context: JobContext,
  checkout: JobCheckout,
  snapshot: Snapshot | undefined,
): Promise<JobRun> {
  const { worker, claim, given, tell } = context;
  const { backend, env, limits } = worker;
  const { job, attempts, latest } = claim.state;
  const { root } = checkout;
  const { plan, own } = await planJob(context, checkout);
  // A question may have taken the last iteration, and its answer must get some.
  const asked = attempts.at(-2);
  if (snapshot && asked?.status === "needs_input" && own.settings.maxIterations > 0)
    own.settings.maxIterations += Number(asked.iterations) || 0;
  const isAnswered = snapshot !== undefined && snapshot.attempt !== latest.number;
  const runId = snapshot && !isAnswered ? snapshot.runId : newRunId(checkout.source.repository.top);
  const place: RunPlace = { home: root, root, env, runId, settings: own.settings };
  const { unsandboxedError } = plan;
  if (unsandboxedError) await requireSandbox(context, place, unsandboxedError);
  if (snapshot)
    await unpackCommits(checkout, snapshot.head, snapshot.commits)
      .then(() => requireFolder(checkout))
      .catch(asBadSnapshot);
  const complete = await fillCheckout(checkout, place, worker.stopping);
  const sandbox = sandboxOf(place);
  const unfinished = await finishCheckout(checkout.worktree, sandbox, worker.stopping);
  if (unfinished) tell({ type: "job.notice", text: `The worktree's checkout did not finish: ${unfinished}` });
  const state = snapshot && (await restoreSnapshot(checkout, place, snapshot, own).catch(asBadSnapshot));
  for (const kept of await takeBack(checkout.source.repository, basename(checkout.worktree.top), state !== undefined))
    tell({ type: "job.notice", text: describeSetAside(kept) });
  tell({ type: "job.started", title: job.title, branch: checkout.branch, resumesAfter: state?.iterations });

  const meter = new Meter(backend, claim, state?.spentUsd ?? 0);
  const saveSnapshot = () => keepSnapshot(context, checkout, place);
  const failures = failuresIn(state?.checked?.checks);
  if (state?.result && FINAL.includes(state.result.status) && !isAnswered)
    return { result: state.result, failures, workflow: own.workflow, meter, sandbox, saveSnapshot };

  const accepts = isAnswered ? latest.accepts : state?.isAccepting;
  const { mcpServers, headers, apiKeyCommand } = given;
  const again = accepts ? {} : { mcpServers, headers, apiKeyCommand, prompt: isAnswered ? latest.note : undefined };
  // A job that had to wait its turn must not get until the same time tomorrow.
  const deadline = deadlineOf(plan.settings, Math.max(Date.parse(latest.queuedAt), performance.timeOrigin));
  const run = state
    ? resumeRun(runId, { cwd: root, env, ...again }, { accepts, unsandboxedError, complete })
    : startPlanned({ ...plan, deadline }, complete);
  if (deadline && Date.parse(deadline) <= Date.now()) run.control.cancel(pastDeadline(plan.settings));
  place.runId = run.handle.id;
  run.hooks.add(workerHooks({ backend, claim, control: run.control, limits, meter, saveSnapshot }));
  return {
    failures,
    ...(await follow(context, run, meter, state)),
    workflow: own.workflow,
    meter,
    sandbox,
    saveSnapshot,
  };
}

function asBadSnapshot(error: Error): never {
  throw new BadSnapshot(error.message);
}

/** Only the worker's own checkout and the base branch say what is copied and fetched. Gives the run's part of the work. */
async function fillCheckout(
  { source, worktree, folder }: JobCheckout,
  { env, settings }: RunPlace,
  signal: AbortSignal,
) {
  const { repository, remote, baseBranch } = source;
  const fetched = remote && (await commitOf(repository, `refs/remotes/${remote}/${baseBranch}`));
  const trusted = fetched ?? (await commitOf(repository, `refs/heads/${baseBranch}`));
  const filling = { source: { ...repository, prefix: folder }, trusted, env, settings, signal };
  const shortfalls = await fillWorktree(worktree, filling);
  return (context: RunContext) => setUpWorktree(context, shortfalls);
}

/** What a run of the job would record on this worker. It refuses what the run would, and tells whose fault that is. */
async function planJob(context: JobContext, { root, branch, base }: JobCheckout) {
  const { worker, claim } = context;
  const { given, resources } = validateOptions({ ...context.given, cwd: root, env: worker.env });
  refuseMalformed(given, resources);
  const plan = await planRun(given, resources, { unsandboxedError: ifUnsandboxed(context) });
  const { goal, settings, workflow } = plan;
  const git = { branch, base: null, head: base, staged: [] };
  checkPlanJob(claim.state.job, plan);
  try {
    const models = planModels(settings, resources, workflow);
    checkPlanUse(worker, plan);
    await models.logIn(worker.stopping);
    const { maxDailyCost } = worker.limits;
    if (maxDailyCost) await planModels({ ...settings, maxCost: maxDailyCost }, resources, workflow).checkPrices();
    return { plan, own: { goal, workflow, git, settings: models.settings, providerId: models.providerId } };
  } catch (error) {
    const { options } = claim.state.job;
    const isJobs = namesModel(options) || options.workflow || options.fallback || options.escalate;
    const { cause, message } = error as Error;
    throw isJobs ? error : new WorkerFault(message, cause instanceof AccountError && cause.mayPass);
  }
}

/** The run's error for when it has no sandbox, if it must have one. */
function ifUnsandboxed({ worker, claim, given, unsandboxedError }: JobContext): string | undefined {
  const { network, sandbox } = withDefaults(given);
  if (sandbox === "required") return "--sandbox required is set, and this worker has no sandbox.";
  if (network !== "on") return `--network ${network} needs a sandbox, and this worker has none.`;
  if (sandbox === "auto" && worker.backend.isShared) return UNSANDBOXED;
  // The job's own commands take the place of the project's.
  const { checks, setup } = claim.state.job.options;
  return checks && (setup || !given.setup) ? undefined : unsandboxedError;
}

/** The sandbox is tried first, or else one job after another would fail for what the worker lacks. */
async function requireSandbox({ claim, unsandboxedError }: JobContext, place: RunPlace, ifNone: string): Promise<void> {
  const { folder, options } = claim.state.job;
  const { sandbox } = place.settings;
  const settings = { ...place.settings, network: "on", sandbox: sandbox === "off" ? "off" : "auto" } as const;
  const workspace = await openRunWorkspace({ ...place, settings, runId: "hooks" }, [], () => false);
  await workspace.close();
  if (workspace.sandbox.active) return;
  const message = `${ifNone} ${workspace.sandbox.reason ?? ""}`.trim();
  const isJobs = options.sandbox || options.network || options.allowedHosts || (folder && ifNone === unsandboxedError);
  throw isJobs ? new UsageError(message) : new WorkerFault(message);
}

/** For hooks and filters outside the run. Few repositories have any, so each opens the sandbox afresh. */
function sandboxOf(place: RunPlace): Confined {
  return {
    async exec(...call) {
      const workspace = await openRunWorkspace({ ...place, runId: "hooks" }, [], () => false);
      return workspace.exec(...call).finally(() => workspace.close());
    },
  };
}

async function keepSnapshot(
  { worker, claim, tell }: JobContext,
  checkout: JobCheckout,
  place: RunPlace,
): Promise<void> {
  const { job, latest } = claim.state;
  const bytes = await encodeSnapshot(await takeSnapshot(checkout, place, latest.number));
  await claim.confirm();
  if (bytes.length <= MOST_SNAPSHOT_BYTES)
    return claim.patiently(() => worker.backend.saveSnapshot(job.id, claim.number, bytes));
  const text = `The run has outgrown ${MOST_SNAPSHOT_BYTES / 2 ** 20} MiB, so another worker would go on from an earlier point.`;
  tell({ type: "job.notice", text });
}

async function follow(
  { worker, claim, tell }: JobContext,
  { control, handle }: ControlledRun,
  meter: Meter,
  state: RunState | undefined,
): Promise<{ result: RunResult; failures?: string }> {
  const links = [
    onAbort(claim.lost, () => control.cancel(aborted("claim_lost", "The job is no longer this worker's."))),
    onAbort(worker.stopping, () => control.cancel(aborted("worker_stopped", "The worker was stopped."))),
  ];
  let spentUsd = state?.spentUsd ?? 0;
  const found: { failures?: string } = {};
  try {
    for await (const event of handle) {
      if ("costUsd" in event && event.costUsd) {
        spentUsd += event.costUsd;
        // A booking that fails comes up again below.
        meter.book(spentUsd).catch(() => {});
      }
      if (event.type === "iteration.finished" && event.checks) found.failures = failuresIn(event.checks);
      if (event.type === "notice") tell({ type: "job.notice", text: event.text });
      if (event.type === "wait.started" && event.what)
        tell({ type: "job.notice", text: `Waiting ${formatDuration(event.delayMs)} for ${event.what}.` });
    }
  } finally {
    await handle.result;
    for (const unlink of links) unlink();
  }
  await meter.book(spentUsd);
  return { result: await handle.result, ...found };
}

function failuresIn(checks: NonNullable<RunState["checked"]>["checks"] = []): string {
  return checks
    .flatMap(({ passed, command, output }) => (passed ? [] : `${command}: ${output.slice(-1500)}`))
    .join("\n");
}
