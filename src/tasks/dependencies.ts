import { groupBy } from "../maps.js";
import { abbreviate, formatList } from "../units.js";
import { didYouMean } from "../usage-error.js";
import type { ListDraft, TaskEntry } from "./draft.js";
import { assignIds, describeTask } from "./identity.js";
import { listError } from "./limits.js";

/** Gives every task its final id, and turns the names in its dependencies into such ids. */
export function linkTasks({ entries, warnings }: ListDraft): void {
  const byId = groupBy(entries, ({ task }) => task.id);
  const byLooseId = groupBy(entries, ({ task }) => task.id.toLowerCase());
  const byTitle = groupBy(entries, ({ task }) => task.title.toLowerCase());
  const named = (name: string) =>
    byId.get(name) ?? byLooseId.get(name.toLowerCase()) ?? byTitle.get(name.toLowerCase()) ?? [];
  assignIds(entries);

  for (const entry of entries) {
    const { task, file, line } = entry;
    const ids = new Set<string>();
    for (const name of task.dependsOn) {
      const [found, twin] = named(name);
      if (found && !twin) {
        ids.add(found.task.id);
        continue;
      }
      const start = `${describeTask(task)} depends on ${abbreviate(name, 60)}`;
      // What a finished task waited for holds nothing up.
      if (task.done) warnings.push(`${file}:${line}: ${start}, which names no single task.`);
      else if (found && twin)
        throw listError(file, line, `${start}, which is at lines ${found.line} and ${twin.line}. Rename one of them.`);
      else {
        const hint = didYouMean(name, [...byId.keys()].filter((id) => id && id.length <= 60).slice(0, 2000));
        throw listError(file, line, `${start}, which is not in the list. Add it, or remove the dependency.${hint}`);
      }
    }
    for (const name of entry.mentions ?? []) {
      const [found, twin] = named(name);
      if (found && !twin && found !== entry) ids.add(found.task.id);
    }
    task.dependsOn = [...ids];
  }
}

/** Among open tasks only: one that is done breaks a cycle. */
export function refuseCycles({ entries, warnings }: ListDraft): void {
  const open = new Map(entries.filter(({ task }) => !task.done).map((entry) => [entry.task.id, entry]));
  const states = new Map<TaskEntry, "on the path" | "clear">();
  for (const start of open.values()) {
    // No recursion, since a chain may be as long as the list.
    const path = states.has(start) ? [] : [{ entry: start, visited: 0 }];
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const { task, file, line } = step.entry;
      const id = task.dependsOn[step.visited++];
      states.set(step.entry, id === undefined ? "clear" : "on the path");
      if (id === undefined) path.pop();
      const needed = id === undefined ? undefined : open.get(id);
      if (!needed) continue;
      if (needed.task.optional && !task.optional)
        warnings.push(`${file}:${line}: ${describeTask(task)} waits for ${id}, which is optional and is never run.`);
      if (!states.has(needed)) path.push({ entry: needed, visited: 0 });
      else if (states.get(needed) === "on the path") {
        const cycle = path.slice(path.findIndex(({ entry }) => entry === needed)).map(({ entry }) => entry.task.id);
        const cause = cycle.length > 1 ? `${formatList(cycle)} depend on each other` : `${id} depends on itself`;
        throw listError(file, line, `a dependency cycle: ${cause}. Remove the dependency of ${task.id} on ${id}.`);
      }
    }
  }
}
