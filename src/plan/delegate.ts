// Rewrites a workflow so that other runs do its work, side by side, and this one takes in what they did.
import { commitOf, openProject } from "../git/index.js";
import type { Goal } from "../journal/spec.js";
import type { Resources } from "../options/validate.js";
import { renderPrompt } from "../prompts.js";
import { UsageError } from "../usage-error.js";
import { allSteps, makesCommits, mapSteps } from "../workflow/steps.js";
import { END, type Step, type Workflow } from "../workflow/workflow.js";
import { withClosing } from "./closing.js";

const MOST_AT_ONCE = 32;

export async function delegate(workflow: Workflow, goal: Goal, { root, env }: Resources): Promise<Workflow> {
  const flag = goal.race ? "--race" : "--parallel";
  const problem = problemWith(workflow, goal);
  if (problem) throw new UsageError(problem);
  const project = await openProject(root, env);
  if (!project || !(await commitOf(project)))
    throw new UsageError(
      `${flag} uses git worktrees, so ${root} must be in a repository with a commit. Make one first.`,
    );

  const handOut = (action: string, inner: Workflow): Step[] => {
    if (makesCommits(inner))
      throw new UsageError(`${flag} cannot hand out steps that commit. Use --commit in their place.`);
    const delegated = withClosing(inner, { ...goal, commit: false, pr: false });
    const { completionPromise: promise, promiseMode } = goal;
    return [
      { id: action, kind: "action", action, delegate: delegated, on: { done: END, conflict: "resolve" } },
      {
        id: "resolve",
        kind: "agent",
        prompt: renderPrompt("merge-resolve"),
        promise,
        promiseMode,
        verify: true,
        on: { done: action },
      },
    ];
  };
  const { rules } = workflow;
  if (goal.race) return { rules, steps: handOut("race", workflow) };
  return mapSteps(workflow, (step) => {
    if (step.kind !== "each") return step;
    const { id, kind, tasks, on, gate, triggers } = step;
    const alone = { ...step, on: undefined, gate: undefined, triggers: undefined, maxActivations: undefined };
    return { id, kind, tasks, on, gate, triggers, steps: handOut("merge", { rules, steps: [alone] }) };
  });
}

function problemWith(workflow: Workflow, { race, parallel, checks }: Goal): string | undefined {
  const steps = allSteps(workflow);
  const hasList = steps.some(({ kind }) => kind === "each");
  if ((race?.length ?? parallel ?? 0) > MOST_AT_ONCE)
    return `At most ${MOST_AT_ONCE} runs can work at once. Ask for fewer.`;
  const handedOut = race ? steps : steps.flatMap((step) => (step.kind === "each" ? allSteps(step) : []));
  if (handedOut.some(({ kind }) => kind === "approval"))
    return "A step that waits for approval cannot be part of --race or --parallel.";
  if (!race) return hasList ? undefined : "--parallel runs the tasks of a list. Add --tasks PATH.";
  if (hasList || parallel) return "--race is for one task. Leave out --tasks and --parallel.";
  if (race.length < 2) return "--race needs at least two models, such as --race anthropic/A,gemini/B.";
  return checks.length === 0 ? "A race is won by passing the checks. Add --check CMD." : undefined;
}
