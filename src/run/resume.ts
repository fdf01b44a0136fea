import { finishAsAnswered, needsYes, openApproval } from "../engine/approval.js";
import { replaceChecks } from "../engine/begin.js";
import type { RunContext } from "../engine/context.js";
import { failure } from "../engine/failure.js";
import { listKeeper } from "../engine/put-back.js";
import { runLayout } from "../journal/layout.js";
import { REVIEW, type RunResult } from "../journal/result.js";
import type { Goal } from "../journal/spec.js";
import type { RunState } from "../journal/state.js";
import type { ResumeOptions } from "../options/public.js";
import { overlay, settingsFor } from "../options/settings.js";
import { flagName, OPTION_NAMES, OPTIONS, type OptionName } from "../options/table.js";
import { type Given, type Resources, validateOptions } from "../options/validate.js";
import { adoptCopy, COPIED } from "../plan/copied-run.js";
import { planAllModels, withoutModels } from "../plan/models.js";
import { foundNothing, noTestCommand, resolveChecks } from "../plan/resolve-checks.js";
import { checkToolRules } from "../plan/tool-rules.js";
import { renderPrompt } from "../prompts.js";
import { newMessageId } from "../store/inbox.js";
import { locateRun } from "../store/location.js";
import { lockWorkspace } from "../store/lock.js";
import { refuseOverlap } from "../store/overlap.js";
import { loadRun, requireRun } from "../store/runs.js";
import { prepareStateFolder, sealOf } from "../store/state-folder.js";
import { UsageError } from "../usage-error.js";
import { approves, takesAnyAnswer } from "../workflow/approval.js";
import { mapSteps } from "../workflow/steps.js";
import type { Flow, Step, Workflow } from "../workflow/workflow.js";
import { type ControlledRun, launch, type Session } from "./launch.js";
import { arrangeNotifications } from "./notifications.js";
import { assemble } from "./open.js";
import { recallRun } from "./recall.js";

/** `own` holds the user's settings, whose limits bind a run that was copied here. */
export function resumeRun(
  runId: string,
  options: ResumeOptions,
  unsandboxedError?: string,
  own?: Given,
): ControlledRun {
  const { given, resources } = validateOptions(options);
  requireRun(resources.root, runId);
  return launch(runId, resources.signal, (session) => reopen(session, given, resources, unsandboxedError, false, own));
}

/** A resume of a run that ended for review, in which the person takes what the model stood by. */
export function acceptRun(runId: string, options: ResumeOptions, unsandboxedError?: string): ControlledRun {
  const { given, resources } = validateOptions(options);
  requireRun(resources.root, runId);
  return launch(runId, resources.signal, (session) => reopen(session, given, resources, unsandboxedError, true));
}

async function reopen(
  session: Session,
  given: Given,
  resources: Resources,
  ifUnsandboxed?: string,
  accepts = false,
  own: Given = {},
): Promise<RunContext | RunResult> {
  const { root } = resources;
  const { runId } = session;
  await arrangeNotifications(session, given, resources);
  await prepareStateFolder(root);
  const location = await locateRun(root, runId);
  session.defer(await lockWorkspace(root, runId, location.worktree !== undefined));
  const { state, position, aliveUntil, conversations, refuseMasks } = await recallRun(
    session,
    resources,
    location.root,
    given,
  );
  if (state.result?.status === "completed") {
    if (given.prompt) throw new UsageError(`Run ${runId} is complete. Start a new run for further work.`);
    // As it was recorded, with its masks.
    return (await loadRun(root, runId)).state.result ?? state.result;
  }
  const { parent, race } = state.spec.goal;
  if (parent) throw new UsageError(`Run ${runId} is part of run ${parent}. Resume that one.`);
  if (accepts) requireReview(state);
  requireYes(given, state);
  refuseFixedChanges(given, state);
  const hasModel =
    race || state.spec.settings.provider || resources.ownProviders.provider || given.provider || given.model;
  if (!hasModel && !accepts) {
    throw new UsageError(
      `This run used a program's own provider (${state.spec.providerId}). Pass it to resume() again, or name a provider.`,
    );
  }

  const isCopy = state.spec.seal !== (await sealOf(runLayout(root, runId).dir));
  const asRecorded = { recorded: state.spec.settings, workflow: state.spec.workflow, dropped: [] };
  const { recorded, dropped, ...kept } = isCopy ? adoptCopy(state.spec, given, own) : asRecorded;
  const { git, providerId } = state.spec;
  const { goal, leftOut } = await withChecks(state.spec.goal, given, { ...resources, root: location.root });
  const workflow = withRaisedLimits(kept.workflow, given);
  const settings = settingsFor(overlay(recorded, given), goal);
  refuseMasks({ goal, workflow, settings, git });
  const models = accepts
    ? withoutModels(settings, providerId)
    : await planAllModels(settings, resources, goal, workflow);
  if (!accepts) checkToolRules(models.settings, resources, workflow);
  const hasChecks = goal.checks.length > 0 || goal.tasks || goal.workflow;
  const unsandboxedError =
    isCopy && hasChecks && !given.sandbox
      ? `${COPIED}, and no sandbox can hold its checks. Read them with \`agentloop status\`, then give --sandbox off.`
      : ifUnsandboxed;

  if (git) await (await import("./repository.js")).returnToBranch(location, git, resources.env);
  await refuseOverlap({ ...location, env: resources.env, runId });
  const context = await assemble(session, {
    resources,
    location,
    git,
    models,
    goal,
    workflow,
    conversations,
    position,
    state,
    unsandboxedError,
  });
  const { recorder } = context;
  if (location.worktree && !state.files) await (await import("./repository.js")).completeWorktree(context);
  if (dropped.length > 0)
    recorder.emit("", { type: "notice", text: `${COPIED}, so these were not carried over: ${dropped.join(", ")}.` });
  if (models.settings.maxCost !== undefined && state.cost === "unknown") {
    recorder.emit("", {
      type: "notice",
      text: "Some earlier requests had no known cost, and --max-cost does not count them.",
    });
  }
  for (const text of leftOut) recorder.emit("", { type: "notice", text, caution: true });
  if (accepts) recorder.emit("", { type: "review.accepted" });
  if (given.prompt)
    recorder.emit("", { type: "instruction.added", id: newMessageId(), text: answerTo(state, given.prompt) });
  const approval = state.result?.reason === "approval" && !approves(given.prompt) && openApproval(state);
  if (approval && takesAnyAnswer(approval.step)) finishAsAnswered(recorder, approval);
  try {
    const scope = Object.keys(state.progress).at(-1) ?? "";
    await (isCopy ? context.listGuard.forget() : context.listGuard.recover(listKeeper(context, scope, aliveUntil)));
    await context.authorship.recover(aliveUntil);
    if (goal !== state.spec.goal) await replaceChecks(context, state.spec.goal.checks);
  } catch (error) {
    session.control.cancel(failure(error));
  }
  return context;
}

function requireReview({ isAccepting, result, runId }: RunState): void {
  if (result?.reason === REVIEW || isAccepting) return;
  throw new UsageError(
    `Run ${runId} did not end for review, so there is nothing to accept. \`agentloop status ${runId}\` shows why it stopped, and how to go on.`,
  );
}

/** The very same goal, unless the checks are replaced. Repeating them, "auto" included, replaces nothing. */
async function withChecks(goal: Goal, { checks }: Given, place: Resources): Promise<{ goal: Goal; leftOut: string[] }> {
  const same = { goal, leftOut: [] };
  if (!checks) return same;
  const found = Object.values(goal.auto ?? {});
  const own = (commands: string[]): string =>
    JSON.stringify(commands.filter((each) => each !== "auto" && !found.includes(each)));
  const isRepeated =
    goal.auto && checks.includes("auto")
      ? own(checks) === own(goal.checks)
      : checks.join("\0") === goal.checks.join("\0");
  if (isRepeated) return same;
  const resolved = await resolveChecks(checks, place);
  if (foundNothing(resolved)) throw noTestCommand(place.root, resolved);
  const { leftOut, ...replaced } = resolved;
  return replaced.checks.join("\0") === goal.checks.join("\0")
    ? same
    : { goal: { ...goal, auto: undefined, ...replaced }, leftOut };
}

/** A flag that raises one of the run's limits raises the workflow's own limits of that kind too. */
function withRaisedLimits(workflow: Workflow, { maxIterations, maxCycles, maxCost }: Given): Workflow {
  const raise = (own?: number, flag?: number): number | undefined =>
    own && flag !== undefined ? flag && Math.max(own, flag) : own;
  const raiseFlow = <Some extends Flow>(flow: Some): Some => ({
    ...flow,
    maxCycles: raise(flow.maxCycles, maxCycles),
    maxActivations: raise(flow.maxActivations, maxIterations),
  });
  return mapSteps(raiseFlow(workflow), (step): Step => {
    if (step.kind === "each") return raiseFlow(step);
    // A cap that leads on to another step is part of the workflow's design, and not what stopped it.
    const isRouted = step.on !== undefined && Object.hasOwn(step.on, "exhausted");
    const raised = isRouted ? step : { ...step, maxActivations: raise(step.maxActivations, maxCycles) };
    if (raised.kind !== "agent") return raised;
    const iterations = isRouted ? raised.maxIterations : raise(raised.maxIterations, maxIterations);
    return { ...raised, maxIterations: iterations, maxCost: raise(raised.maxCost, maxCost) };
  });
}

/** The next iteration starts fresh, so an answer is kept with its question. */
function answerTo({ result }: RunState, answer: string): string {
  if (result?.status !== "needs_input") return answer;
  return renderPrompt(result.reason === REVIEW ? "review-answered" : "answer", { question: result.text, answer });
}

function requireYes({ prompt }: Given, state: RunState): void {
  if (state.result?.reason !== "approval" || approves(prompt) || !needsYes(state)) return;
  throw new UsageError(
    `Only a plain yes approves, so nothing was run. To approve, resume with no text or with yes: \`agentloop resume ${state.runId} -p yes\`. To decline, leave the run as it is. Words for the later steps go in \`agentloop steer\` first.`,
  );
}

/** Repeating one unchanged is fine, so that a caller can pass the same options to `run` and `resume`. */
function refuseFixedChanges(given: Given, { spec }: RunState): void {
  const recorded: Given = { ...spec.goal, protect: spec.settings.protect };
  const differs = (name: OptionName): boolean =>
    JSON.stringify((given[name] ?? recorded[name]) || false) !== JSON.stringify(recorded[name] || false);
  const changed = OPTION_NAMES.find((name) => OPTIONS[name].fixed && differs(name));
  if (changed)
    throw new UsageError(
      `A resume cannot change --${flagName(changed)}, which is part of what "done" means. Start a new run.`,
    );
}
