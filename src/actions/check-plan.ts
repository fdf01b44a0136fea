import { resolve } from "node:path";
import { renderPrompt } from "../prompts.js";
import type { Task } from "../tasks/contract.js";
import { openTaskSource } from "../tasks/source.js";
import { plural } from "../units.js";
import { UsageError } from "../usage-error.js";
import type { ActionContext, ActionResult } from "./contract.js";

type Parts = Pick<ActionContext, "options" | "refuseCheck" | "state" | "workspace" | "notify">;

const MOST_PROBLEMS = 30;
const STATES_CRITERIA = /(?:done when|acceptance.?criteria)[*_\s]*:[*_\s-]*\w/i;

/** Accepts the list in `with.list` only if a run could prove each of its tasks. */
export default async function checkPlan(context: Parts): Promise<ActionResult> {
  const { options, state, workspace } = context;
  const list = String(options.list);
  const refuse = (problems: string[]): ActionResult => ({
    outcome: "failed",
    payload: renderPrompt("plan-refused", {
      list,
      problems: problems
        .slice(0, MOST_PROBLEMS)
        .map((text) => `- ${text}`)
        .join("\n"),
    }),
  });
  try {
    const { tasks, warnings } = await openTaskSource(resolve(workspace.root, list), workspace.root).read();
    const problems = [...warnings];
    for (const task of tasks) problems.push(...(await problemsOf(task, context)));
    if (state().values["plan.size"] === "tiny" && tasks.length > 1)
      problems.push("The work is tiny, so it must be one task.");
    if (problems.length > 0) return refuse(problems);
    context.notify(`${list} has ${plural(tasks.length, "task")}.`);
    return { outcome: "done" };
  } catch (error) {
    if (error instanceof UsageError) return refuse([error.message]);
    throw error;
  }
}

async function problemsOf({ id, done, text, checks }: Task, { refuseCheck }: Parts): Promise<string[]> {
  const refusals = await Promise.all(checks.map(refuseCheck));
  const problems = [
    done && "is marked as done.",
    !STATES_CRITERIA.test(text) && "has no acceptance criteria.",
    checks.length === 0 && "has no verify command. Give one command that stands alone, with no prose around it.",
    ...refusals.map((refusal) => refusal && `has a verify command that may not run. ${refusal}`),
  ];
  return problems.flatMap((problem) => (problem ? `Task ${id} ${problem}` : []));
}
