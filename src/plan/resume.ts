// From a stored run and what is given again to the description of the run that goes on. Nothing here writes.

import { answered, needsYes, openApproval } from "../engine/approval.js";
import { REVIEW } from "../journal/result.js";
import type { Goal } from "../journal/spec.js";
import type { RunState } from "../journal/state.js";
import type { Given, OptionName } from "../options/contract.js";
import { overlay, settingsFor, withDefaults } from "../options/settings.js";
import { flagName, optionsWhere } from "../options/table.js";
import type { Resources } from "../options/validate.js";
import { renderPrompt } from "../prompts.js";
import { newMessageId } from "../store/inbox.js";
import { UsageError } from "../usage-error.js";
import { approves, takesAnyAnswer } from "../workflow/approval.js";
import { mapSteps } from "../workflow/steps.js";
import type { Flow, Step, Workflow } from "../workflow/workflow.js";
import { planCautions, planNotices } from "./chatgpt.js";
import { adoptCopy, COPIED } from "./copied-run.js";
import { resumedDeadline } from "./deadline.js";
import { type Distrust, notices, type RunPlan } from "./new-run.js";
import { foundNothing, noTestCommand, resolveChecks } from "./resolve-checks.js";
import { checkToolRules } from "./tool-rules.js";

export interface Resuming extends Distrust {
  /** Where the run works. */
  root: string;
  /** The person takes what the model stood by, in a run that ended for review. */
  accepts?: boolean;
  /** The user's settings, whose limits bind a run that was copied here. */
  own?: Given;
  isCopy: boolean;
}

export async function planResume(state: RunState, given: Given, resources: Resources, how: Resuming): Promise<RunPlan> {
  const { accepts, isCopy, own = {} } = how;
  const { runId, spec } = state;
  const { parent, race } = spec.goal;
  if (parent) throw new UsageError(`Run ${runId} is part of run ${parent}. Resume that one.`);
  if (accepts) requireReview(state);
  requireYes(given, state);
  refuseFixedChanges(given, state);
  const hasModel = race || spec.settings.provider || resources.ownProviders.provider || given.provider || given.model;
  if (!hasModel && !accepts) {
    throw new UsageError(
      `This run used a program's own provider (${spec.providerId}). Pass it to resume() again, or name a provider.`,
    );
  }

  const asRecorded = { recorded: spec.settings, workflow: spec.workflow, dropped: [] };
  const { recorded, dropped, ...kept } = isCopy ? adoptCopy(spec, given, own) : asRecorded;
  const { goal, leftOut } = await withChecks(spec.goal, given, { ...resources, root: how.root });
  const workflow = withRaisedLimits(kept.workflow, given);
  const { by, deadline, notice } = resumedDeadline(spec, given);
  const settings = settingsFor({ ...overlay(withoutUsualTimeout(recorded), given), by }, goal);
  if (!accepts) checkToolRules(settings, resources, workflow);
  const hasChecks = goal.checks.length > 0 || goal.tasks || goal.workflow || settings.setup;
  const unsandboxedError =
    isCopy && hasChecks && !given.sandbox
      ? `${COPIED}, and no sandbox can hold its checks. Read them with \`agentloop status\`, then give --sandbox off.`
      : how.unsandboxedError;

  const facts: RunPlan["facts"] = notices(notice && !accepts ? [notice] : []);
  if (dropped.length > 0) facts.push(...notices([`${COPIED}, so these were not carried over: ${dropped.join(", ")}.`]));
  if (settings.maxCost !== undefined && state.cost === "unknown")
    facts.push(...notices(["Some earlier requests had no known cost, and --max-cost does not count them."]));
  facts.push(...notices(leftOut, true));
  const planned = { goal, resources, settings, workflow };
  if (accepts) facts.push({ type: "review.accepted" });
  else facts.push(...notices(planNotices(planned)), ...notices(planCautions(planned), true));
  if (given.prompt) facts.push({ type: "instruction.added", id: newMessageId(), text: answerTo(state, given.prompt) });
  const approval = state.result?.reason === "approval" && !approves(given.prompt) && openApproval(state);
  if (approval && takesAnyAnswer(approval.step)) facts.push({ ...answered(state, approval), scope: approval.scope });
  const withoutModel = accepts ? { providerId: spec.providerId } : undefined;
  return { goal, workflow, settings, deadline, resources, facts, unsandboxedError, withoutModel };
}

/** The default is on record as if it had been given, and a resume that turns to the flex tier needs that tier's. */
function withoutUsualTimeout(recorded: Given): Given {
  const { idleTimeout, ...others } = recorded;
  return recorded.tier !== "flex" && idleTimeout === withDefaults({}).idleTimeout ? others : recorded;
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
  const changed = optionsWhere((row) => row.fixed).find(differs);
  if (changed)
    throw new UsageError(
      `A resume cannot change --${flagName(changed)}, which is part of what "done" means. Start a new run.`,
    );
}
