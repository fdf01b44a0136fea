// The moves by which `--parallel` keeps its members at work. `decide` chooses when.
import { taskOrder } from "../actions/contract.js";
import { valueFact } from "../journal/delivery.js";
import type { Task } from "../tasks/contract.js";
import { readyTasks } from "../tasks/order.js";
import type { ActionStep, EachStep } from "../workflow/workflow.js";
import type { RunContext } from "./context.js";
import { flowOf, type StepAt } from "./position.js";

type Parts = Pick<RunContext, "recorder" | "openTasks" | "members">;

/** How far the members may run ahead of the task in hand. It bounds the journal's line. */
const MOST_AHEAD = 64;

export async function listReadyTasks({ openTasks, recorder }: Parts, { scope, within }: StepAt): Promise<void> {
  const { tasks } = await (await openTasks(within.flow as EachStep)).read();
  const { state } = recorder;
  const ready = companions(tasks, flowOf(state, within).assignment?.task.id).map(({ id }) => id);
  const waiting = ready.filter((id) => !state.schedule.members.has(id)).slice(0, MOST_AHEAD);
  recorder.emit(scope, valueFact("parallel.ready", { scope, tasks: waiting }));
}

export async function startMember({ members }: Parts, { step }: StepAt<ActionStep>, task: string): Promise<void> {
  await (await members()).start(taskOrder(task, step.delegate ?? { steps: [] }));
}

/** The tasks that may run beside this one. Where a list marks such tasks, only an unbroken row of them does. */
function companions(tasks: readonly Task[], current: string | undefined): Task[] {
  const ready = readyTasks(tasks).filter(({ id }) => id !== current);
  if (!tasks.some(({ parallel }) => parallel)) return ready;
  const later = tasks.slice(tasks.findIndex(({ id }) => id === current));
  const end = later.findIndex(({ parallel }) => !parallel);
  const row = end === -1 ? later : later.slice(0, end);
  return ready.filter((other) => row.includes(other));
}
