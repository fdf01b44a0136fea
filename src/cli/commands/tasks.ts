import { openTasks } from "../../plan/task-source.js";
import type { Task, TaskList } from "../../tasks/contract.js";
import { nextTask } from "../../tasks/order.js";
import { abbreviate, formatCount, formatList, plural } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { table } from "../terminal/text.js";

export default async function tasks(invocation: Invocation): Promise<number> {
  const { env, options, output, words } = invocation;
  if (!words[0]) throw new UsageError("Name a task list or a folder of tasks, as in: agentloop tasks TODO.md");
  const root = rootOf(invocation);
  const trustAuthors = options.trustAuthors as string[] | undefined;
  const list = await (await openTasks(words[0], { root, env, trustAuthors })).read();
  const next = nextTask(list.tasks);
  const { format, title, warnings } = list;
  for (const warning of warnings) output.note(`Warning: ${warning}`);
  const data = { format, title, tasks: list.tasks.map(({ text, ...task }) => task), next: next?.id ?? null, warnings };
  output.print(data, describe(list, next));
  return 0;
}

function describe({ title, tasks }: TaskList, next: Task | undefined): string {
  const open = new Set(tasks.filter(({ done }) => !done).map(({ id }) => id));
  const waitsFor = (task: Task) => (task.done ? [] : task.dependsOn.filter((id) => open.has(id)));
  const stateOf = (task: Task) => {
    if (task.done) return "done";
    if (task.optional) return "optional";
    if (task.blocked) return "blocked";
    if (task === next) return "next";
    return waitsFor(task).length > 0 ? "waiting" : "open";
  };
  const rows = tasks.map((task) => {
    const wait = waitsFor(task).length > 0 ? ` (after ${abbreviate(formatList(waitsFor(task), 3), 80)})` : "";
    return [stateOf(task), abbreviate(task.id, 50), abbreviate(task.title, 80) + wait];
  });
  const blocked = tasks.flatMap(({ id, blocked }) => (blocked ? abbreviate(`Blocked: ${id}: ${blocked}`, 400) : []));
  const optional = tasks.filter((task) => task.optional && !task.done).length;
  const done = tasks.length - open.size;
  const count = `${formatCount(done)} of ${plural(tasks.length - optional, "task")} done`;
  const rest = open.size > optional ? "No open task can start." : "Nothing is left to do.";
  const ending = next ? `Next: ${abbreviate(`${next.id}: ${next.title}`, 130)}` : rest;
  const summary = `${count}${optional > 0 ? `, and ${formatCount(optional)} optional` : ""}. ${ending}`;
  return [abbreviate(title ?? "", 200), table(rows).join("\n"), blocked.join("\n"), summary]
    .filter(Boolean)
    .join("\n\n");
}
