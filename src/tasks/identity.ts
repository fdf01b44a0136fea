import { digest } from "../digest.js";
import { groupBy } from "../maps.js";
import { abbreviate } from "../units.js";
import type { Task } from "./contract.js";
import type { TaskEntry } from "./draft.js";

/** Of what a task asks: ticks, bullets and spacing do not count. */
export function fingerprint(text: string): string {
  return digest(text.replace(/\[[ xX]?\]|[\s*+-]/g, ""), 16);
}

/** A title's words, so that emphasis or an added emoji leaves it the same title. */
export function titleKey(title: string): string {
  return (
    title
      .normalize()
      .toLowerCase()
      .match(/[\p{L}\p{M}\p{N}]+/gu) ?? [title]
  ).join(" ");
}

/** Missing and repeated ids are made from the task's words, never its place: a line put above must not shift them. */
export function assignIds(entries: readonly TaskEntry[]): void {
  const tasks = entries.map(({ task }) => task);
  const renameRepeats = (rename: (task: Task, place: number) => string) => {
    for (const group of groupBy(tasks, ({ id }) => id).values())
      if (group.length > 1) for (const [place, task] of group.entries()) task.id = rename(task, place);
  };
  for (const task of tasks) task.id ||= idFromTitle(task.title);
  renameRepeats(({ id, text }) => `${id}-${fingerprint(text).slice(0, 4)}`);
  while (new Set(tasks.map(({ id }) => id)).size < tasks.length)
    renameRepeats(({ id }, place) => (place ? `${id}-${place + 1}` : id));
}

function idFromTitle(title: string): string {
  const key = titleKey(title);
  const words = key.slice(0, 100).match(/[a-z\d]{1,12}/g) ?? [];
  return [...words.slice(0, 3), digest(key, 6)].join("-");
}

/** The entry that `task` has become, after whatever edits. The title must agree, since numbers get reused. */
export function findEntry(entries: readonly TaskEntry[], task: Task): TaskEntry | undefined {
  const key = titleKey(task.title);
  const namesakes = entries.filter((entry) => titleKey(entry.task.title) === key);
  const print = fingerprint(task.text);
  const unchanged = namesakes.filter((entry) => fingerprint(entry.task.text) === print);
  const candidates = unchanged.length > 0 ? unchanged : namesakes;
  return candidates.find((entry) => entry.task.id === task.id) ?? (candidates.length === 1 ? candidates[0] : undefined);
}

export function describeTask({ id, title }: Task): string {
  return `task ${abbreviate(id, 60)} ("${abbreviate(title, 60)}")`;
}
