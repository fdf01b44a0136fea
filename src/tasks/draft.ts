import type { Task, TaskList } from "./contract.js";

/** Offsets count the characters of a ListFile's text. */
export interface TextEdit {
  start: number;
  end: number;
  text: string;
}

/** A task as its format's reader finds it. Its id may be empty or repeated, and its dependencies are as written. */
export interface TaskEntry {
  task: Task;
  file: string;
  line: number;
  /** Dependencies that prose mentions. Those that name no task may belong to another list. */
  mentions?: string[];
  /** Where these are missing, our own record holds the fact. */
  tick?(iterations: number): TextEdit[];
  block?(iterations: number, reason: string): TextEdit[];
}

export interface ListDraft extends Omit<TaskList, "tasks"> {
  entries: TaskEntry[];
}

export function newTask(fields: Pick<Task, "id" | "title" | "text"> & Partial<Task>): Task {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return { done: false, dependsOn: [], checks: [], requiredFiles: [], ...Object.fromEntries(given) } as unknown as Task;
}
