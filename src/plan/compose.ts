// From what the user asked for to the one workflow that the engine runs.
import { isAbsolute, relative, resolve } from "node:path";
import type { Goal } from "../journal/spec.js";
import type { Given } from "../options/contract.js";
import { goalOptions, overlay, providerIn, withDefaults } from "../options/settings.js";
import type { Resources } from "../options/validate.js";
import { renderPrompt } from "../prompts.js";
import type { TaskList } from "../tasks/contract.js";
import { formatList } from "../units.js";
import { UsageError } from "../usage-error.js";
import { readsThreads } from "../workflow/action-names.js";
import { agentSteps, allSteps, isReview, mapSteps } from "../workflow/steps.js";
import { type AgentStep, type LoadedWorkflow, OUTCOME, type Step, type Workflow } from "../workflow/workflow.js";
import { isWithin } from "../workspace/disk.js";
import { withClosing } from "./closing.js";
import { MODEL_ALIASES } from "./models.js";
import { foundNothing, noTestCommand, resolveChecks } from "./resolve-checks.js";
import { holdToLimits } from "./step-limits.js";
import { openTasks } from "./task-source.js";

/** Files by which brr's prompts signal. They work wherever a prompt names them. */
const KNOWN_SIGNAL_FILES = {
  ".brr-complete": OUTCOME.done,
  ".brr-needs-approval": OUTCOME.blocked,
  ".brr-failed": OUTCOME.failed,
};

export interface Composition {
  /** The user's options, over the defaults of the workflow and the task list. */
  given: Given;
  goal: Goal;
  workflow: Workflow;
  /** The list that the run begins with, if it does. */
  list?: TaskList;
  warnings: string[];
  /** Warnings that the ending repeats. */
  cautions: string[];
}

/** Reads and checks every file that the options name. It writes nothing. `isUntrusted`: a clone may have named them. */
export async function compose(asked: Given, resources: Resources, isUntrusted = false): Promise<Composition> {
  const loaded = await load(asked, resources);
  const given = loaded ? overlay(defaultsOf(loaded, asked, resources), asked) : asked;
  const { prompt = "", completionPromise, promiseMode, checks, tasks } = withDefaults(given);
  const resolved = await resolveChecks(checks, resources);
  const goal: Goal = {
    ...goalOptions(given),
    prompt,
    completionPromise,
    promiseMode,
    checks: resolved.checks,
    auto: resolved.auto,
    workflow: loaded && (asked.workflow ?? loaded.workflow.name ?? "workflow"),
    commit: given.commit || given.pr || (loaded && allSteps(loaded.workflow).some(readsThreads)) || undefined,
    parallel: given.parallel === 1 ? undefined : given.parallel,
  };
  // A name may lead to any file of the project's, while a path that the user gave is their own choice.
  const mayBeClones = isUntrusted || !/[./]/.test(asked.workflow ?? "");
  const held =
    loaded?.path && mayBeClones && isWithin(loaded.path, resources.root)
      ? holdToLimits(loaded.workflow, asked)
      : undefined;
  let flow = loaded ? adopt({ ...loaded, ...held }, goal, asked, resources) : plainLoop(goal);
  if (allSteps(flow).some(isReview))
    flow = await (await import("./review-steps.js")).spellOutReviews(flow, given, resources);
  flow = withSignalFiles(overTasks(flow, goal), goal, resources.root);
  if (goal.race || goal.parallel) flow = await (await import("./delegate.js")).delegate(flow, goal, resources);
  const workflow = withClosing(flow, goal);
  const [first] = workflow.steps;
  const path = tasks ?? (first?.kind === "each" && !first.gate ? first.tasks : undefined);
  const list =
    path === undefined
      ? undefined
      : await (await openTasks(path, { ...resources, trustAuthors: given.trustAuthors })).read();
  // A list may be what starts the project.
  const isEarly = foundNothing(goal) && allSteps(workflow).some(({ kind }) => kind === "each");
  if (foundNothing(goal) && !isEarly) throw noTestCommand(resources.root, resolved);
  if (given.requireProof) refuseUnprovable(goal, workflow, list);
  const early = isEarly ? ["--check auto has found no tests yet, and looks again after each task."] : [];
  const attempts = list?.attempts && { maxIterations: list.attempts };
  return {
    given: { ...attempts, ...given },
    goal,
    workflow,
    list,
    warnings: [...(loaded?.warnings ?? []), ...(held?.warnings ?? []), ...early],
    cautions: resolved.leftOut,
  };
}

async function load(given: Given, { definition, root }: Resources): Promise<LoadedWorkflow | undefined> {
  const source = definition ?? given.workflow;
  if (source === undefined) return undefined;
  const { completionPromise: promise, promiseMode, vars = {} } = withDefaults(given);
  const { loadWorkflow } = await import("../workflow/load.js");
  if (source !== "plan") return loadWorkflow(source, { root, vars, promise, promiseMode });
  const { planVariables } = await import("./variables.js");
  return loadWorkflow(source, {
    root,
    vars: await planVariables(vars, given.prompt ?? "", root),
    promise,
    promiseMode,
  });
}

function defaultsOf({ defaults }: LoadedWorkflow, asked: Given, { ownProviders }: Resources): Given {
  const { provider, model, ...rest } = defaults;
  return asked.model || ownProviders.provider ? rest : defaults;
}

function plainLoop({ prompt, completionPromise: promise, promiseMode, tasks }: Goal): Workflow {
  const text = tasks ? renderPrompt("list-prompt") : prompt;
  return { steps: [{ id: "main", kind: "agent", prompt: text, literal: true, promise, promiseMode, verify: true }] };
}

/** Checks that the workflow has what it needs, and lets the user's options override its own. */
function adopt(loaded: LoadedWorkflow, goal: Goal, asked: Given, { ownProviders }: Resources): Workflow {
  const { workflow, needs, format, defaults } = loaded;
  if (needs.tasks && !goal.tasks)
    throw new UsageError(`The workflow ${goal.workflow} works through a list. Give one with --tasks PATH.`);
  if (needs.prompt && !goal.prompt && !goal.tasks)
    throw new UsageError(
      `The workflow ${goal.workflow} needs a prompt. Give the task with -p "TEXT", or a list with --tasks.`,
    );
  const isOverridden = (model: string): boolean => {
    if (format === "agentloop" || MODEL_ALIASES.has(model)) return false;
    const provider = providerIn({ model }) ?? providerIn(defaults);
    return Boolean(asked.model || ownProviders.provider || (asked.provider && providerIn(asked) !== provider));
  };
  const cycles = asked.maxCycles === undefined ? {} : { maxCycles: asked.maxCycles };
  // There, max_iterations counts the turns of all the hats together.
  const turns = format === "ralph-orchestrator" && workflow.maxActivations ? asked.maxIterations : undefined;
  return mapSteps({ ...workflow, ...cycles, maxActivations: turns ?? workflow.maxActivations }, (step) => {
    if (step.kind !== "agent") return step.kind === "each" ? { ...step, ...cycles } : step;
    const model = step.model && isOverridden(step.model) ? undefined : step.model;
    const [own, most] = [step.maxIterations, asked.maxIterations];
    return { ...step, model, maxIterations: most && own !== undefined ? Math.min(own || most, most) : own };
  });
}

/** A workflow that has no place for the run's task list is run whole for each task. */
function overTasks(workflow: Workflow, { tasks, workflow: name }: Goal): Workflow {
  const lists = allSteps(workflow).filter((step) => step.kind === "each");
  if (!tasks || lists.some((step) => !step.tasks)) return workflow;
  if (lists.length > 0) throw new UsageError(`The workflow ${name} has a task list of its own. Leave out --tasks.`);
  const { name: title, description, rules, ...flow } = workflow;
  return { name: title, description, rules, steps: [{ ...flow, id: "tasks", kind: "each" }] };
}

function withSignalFiles(workflow: Workflow, goal: Goal, root: string): Workflow {
  const doneFile = goal.doneFile && relative(root, resolve(root, goal.doneFile));
  if (
    doneFile !== undefined &&
    (doneFile === "" || isAbsolute(doneFile) || /^(?:\.\.|\.git|\.agentloop)(?:\/|$)/.test(doneFile))
  )
    throw new UsageError(`--done-file must be a file that the model can create in the workspace, such as .done.`);
  const hasPromise = (step: Step): step is AgentStep => step.kind === "agent" && step.promise !== undefined;
  if (doneFile && !agentSteps(workflow).some(hasPromise))
    throw new UsageError(`No step of ${goal.workflow} has a promise, so --done-file would do nothing. Leave it out.`);
  return mapSteps(workflow, (step) => {
    if (!hasPromise(step)) return step;
    const named = Object.entries(KNOWN_SIGNAL_FILES).filter(([file]) => `${step.prompt} ${goal.prompt}`.includes(file));
    const files = [
      ...named,
      ...(doneFile ? [[doneFile, OUTCOME.done]] : []),
      ...Object.entries(step.signalFiles ?? {}),
    ];
    return files.length > 0 ? { ...step, signalFiles: Object.fromEntries(files) } : step;
  });
}

/** --require-proof could never be met by work that has no check. */
function refuseUnprovable({ checks, auto }: Goal, workflow: Workflow, list: TaskList | undefined): void {
  if (checks.length > 0 || auto) return;
  const unchecked = list?.tasks.flatMap(({ id, done, optional, checks }) =>
    done || optional || checks.length ? [] : id,
  );
  if (unchecked ? unchecked.length === 0 : agentSteps(workflow).some((step) => step.checks?.length)) return;
  const what = unchecked ? `These tasks have none: ${formatList(unchecked)}. ` : "";
  throw new UsageError(`--require-proof needs a check. ${what}Add --check auto, or --check CMD.`);
}
