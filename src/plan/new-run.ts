// From what the user asked for to the description of a new run. Nothing here writes.

import type { Fact } from "../journal/events.js";
import type { Goal } from "../journal/spec.js";
import type { Given, Settings } from "../options/contract.js";
import { settingsFor, withDefaults } from "../options/settings.js";
import type { Resources } from "../options/validate.js";
import { UsageError } from "../usage-error.js";
import { promiseProblem } from "../workflow/promise.js";
import { makesCommits } from "../workflow/steps.js";
import type { Workflow } from "../workflow/workflow.js";
import { planCautions, planNotices } from "./chatgpt.js";
import { type Composition, compose } from "./compose.js";
import { deadlineOf } from "./deadline.js";
import { checkToolRules } from "./tool-rules.js";

/** All that opening a run needs to know of it, whether it is new, resumed or another run's member. */
export interface RunPlan extends Pick<Distrust, "unsandboxedError"> {
  goal: Goal;
  workflow: Workflow;
  settings: Settings;
  resources: Resources;
  deadline?: string;
  /** Recorded with the fact that opens the run, so that no kill can come between. */
  facts: (Fact & { scope?: string })[];
  /** No model will be called, so none needs a key. This is the one on record. */
  withoutModel?: { providerId: string };
}

export type NewRunPlan = RunPlan & Composition;

/** What came of settings from a project that the user has not vouched for. */
export interface Distrust {
  /** Set when they name commands: the error if no sandbox holds those. */
  unsandboxedError?: string;
  /** For the user: what they set in vain. */
  ignored?: string;
}

export async function planRun(asked: Given, resources: Resources, distrust: Distrust = {}): Promise<NewRunPlan> {
  const { unsandboxedError, ignored } = distrust;
  const composition = await compose(asked, resources, unsandboxedError !== undefined);
  const { given, goal, workflow, warnings } = composition;
  const settings = settingsFor(given, goal);
  checkToolRules(settings, resources, workflow);
  const planned = { goal, resources, settings, workflow };
  const cautions = [...composition.cautions, ...planCautions(planned)];
  const facts = [
    ...notices([...warnings, ...planNotices(planned)]),
    ...notices([ignored ?? [], cautions].flat(), true),
  ];
  return { ...composition, cautions, settings, deadline: deadlineOf(settings), resources, facts, unsandboxedError };
}

export function notices(texts: readonly string[], caution?: true): Fact[] {
  return texts.map((text) => ({ type: "notice", text, caution }));
}

export function usesGit({ goal, workflow }: RunPlan): boolean {
  return makesCommits(workflow) || Boolean(goal.branch || goal.worktree);
}

/** All that can be judged without a file or a key. */
export function refuseMalformed(given: Given, resources: Resources): void {
  const { prompt, completionPromise, promiseMode, tasks, vars } = withDefaults(given);
  const hasWorkflow = given.workflow !== undefined || resources.definition !== undefined;
  if (!prompt && !tasks && !hasWorkflow)
    throw new UsageError('There is no prompt. Give the task, such as { prompt: "fix the tests" }.');
  if (vars && !hasWorkflow)
    throw new UsageError("--var is for a workflow's variables. Add --workflow, or leave it out.");
  const problem = promiseProblem(completionPromise, promiseMode, "--promise-mode");
  if (problem) throw new UsageError(`The completion promise ${problem}`);
  checkToolRules(settingsFor(given, { prompt: "" }), resources);
}
