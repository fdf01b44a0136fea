import { entryOf } from "../journal/flow-progress.js";
import type { RunState } from "../journal/state.js";
import { topicOf } from "../workflow/routing.js";
import { VARIABLE_USE } from "../workflow/variables.js";
import type { PROMPT_VARIABLES } from "../workflow/workflow.js";
import { iterationLimit } from "./limits.js";
import { flowOf, type StepAt } from "./position.js";

/** Fills in the variables that only a run knows. Values are inserted as they are. */
export function fillIn(state: RunState, { step, scope, within }: StepAt, prompt: string): string {
  const { goal, settings } = state.spec;
  const { assignment, cycle, last } = flowOf(state, within);
  const values: Record<(typeof PROMPT_VARIABLES)[number], string | number> = {
    prompt: goal.prompt || (assignment?.task.title ?? ""),
    step: step.id,
    cycle,
    max_cycles: within.flow.maxCycles ?? settings.maxCycles,
    iteration: entryOf(state.progress, scope)?.attempts ?? 0,
    runs: step.kind === "agent" ? iterationLimit(settings, step) : 1,
    run: state.iterations,
    cost_usd: state.spentUsd.toFixed(4),
    event: last ? topicOf({ id: last.step }, last.outcome) : (within.flow.startEvent ?? ""),
    payload: last?.payload ?? "",
    task_id: assignment?.task.id ?? "",
    task_title: assignment?.task.title ?? "",
  };
  return prompt.replace(VARIABLE_USE, (use, name?: string) => (name ? String(entryOf(values, name) ?? use) : "{{"));
}
