import { resolve } from "node:path";
import type { ConnectOptions } from "../github/connect.js";
import type { RunState } from "../journal/state.js";
import type { TaskSource } from "../tasks/contract.js";
import { REVIEW_THREADS } from "../workflow/action-names.js";

const ISSUES = "github:";

export interface TaskPlace extends ConnectOptions {
  /** Where the user stands, when `root` is a worktree that will be removed. */
  home?: string;
  trustAuthors?: readonly string[];
  state?(): RunState;
}

/** `source` is a path or "github:LABEL". The readers are loaded only by a run that has a list. */
export async function openTasks(source: string, place: TaskPlace): Promise<TaskSource> {
  const { root, home = root } = place;
  if (source === REVIEW_THREADS && place.state)
    return (await import("../github/thread-source.js")).threadSource(place.state);
  if (source.startsWith(ISSUES)) {
    const { connect, issueSource } = await import("../github/index.js");
    return issueSource(await connect(place), source.slice(ISSUES.length), home, place.trustAuthors);
  }
  const { openTaskSource } = await import("../tasks/source.js");
  return openTaskSource(resolve(root, source), root, home);
}

/** For one run. A source on GitHub is opened once, so that what it has fetched is not fetched for every task. */
export function keepOpen(place: TaskPlace): (source: string) => Promise<TaskSource> {
  const opened = new Map<string, TaskSource>();
  return async (source) => {
    const tasks = opened.get(source) ?? (await openTasks(source, place));
    if (source.startsWith(ISSUES)) opened.set(source, tasks);
    return tasks;
  };
}
