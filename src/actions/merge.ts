import type { Task } from "../tasks/contract.js";
import { readyTasks } from "../tasks/order.js";
import type { ActionContext, ActionResult, Member } from "./contract.js";
import { alreadyTakenIn, takeIn } from "./take-in.js";

/** Waits for the run that works on this task, keeping the other places filled meanwhile, and merges what it did. */
export default async function merge(context: ActionContext): Promise<ActionResult> {
  const task = context.task as Task;
  const taken = await alreadyTakenIn(context, task.id);
  if (taken) return taken;
  const { parallel = 1 } = context.state().spec.goal;
  const crew = await context.crew();
  const nameOf = ({ id }: Task): string => `Task ${id}`;
  const enlist = (next: Task): Promise<Member> =>
    crew.enlist({ name: nameOf(next), workflow: context.delegate, task: next.id });

  while (!crew.find(nameOf(task)) && crew.working().length >= parallel) await anyOf(crew.working());
  const member = await enlist(task);
  const waiting = companions(await context.readTasks(), task).filter((other) => !crew.find(nameOf(other)));
  while (!member.ended) {
    const next = crew.working().length < parallel ? waiting.shift() : undefined;
    await (next ? enlist(next) : anyOf(crew.working()));
    context.throwIfStopping();
  }
  context.throwIfStopping();

  const { status, reason, detail, text, tasks } = member.ended;
  if (status === "completed") return takeIn(context, task.id, member);
  if (reason !== "tasks_blocked") return { outcome: "failed", ending: { status, reason, detail } };
  const why = `${tasks[0]?.reason ?? detail} (run ${member.runId})`;
  return status === "needs_input"
    ? { outcome: "blocked", payload: text.replace(`Task ${task.id}: `, "") }
    : { outcome: "failed", payload: why };
}

function anyOf(members: readonly Member[]): Promise<unknown> {
  return Promise.race(members.map(({ result }) => result));
}

/** The tasks that may run beside this one. Where a list marks such tasks, only an unbroken row of them does. */
function companions(tasks: readonly Task[], task: Task): Task[] {
  const ready = readyTasks(tasks).filter(({ id }) => id !== task.id);
  if (!tasks.some(({ parallel }) => parallel)) return ready;
  const later = tasks.slice(tasks.findIndex(({ id }) => id === task.id));
  const end = later.findIndex(({ parallel }) => !parallel);
  const row = end === -1 ? later : later.slice(0, end);
  return ready.filter((other) => row.includes(other));
}
