import type { Task } from "./contract.js";

/** The tasks that can start now, by priority and then position. One that an earlier run gave up on is tried again. */
export function readyTasks(tasks: readonly Task[], skip?: ReadonlySet<string>): Task[] {
  const done = new Set(tasks.filter((task) => task.done).map(({ id }) => id));
  const rank = (task: Task) => task.priority ?? Number.MAX_VALUE;
  return tasks
    .filter((task) => !task.done && !task.optional && !skip?.has(task.id) && task.dependsOn.every((id) => done.has(id)))
    .sort((a, b) => rank(a) - rank(b));
}

export function nextTask(tasks: readonly Task[], skip?: ReadonlySet<string>): Task | undefined {
  return readyTasks(tasks, skip)[0];
}
