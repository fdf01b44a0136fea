import { inTurns } from "../in-turn.js";
import { UsageError } from "../usage-error.js";
import type { Task, TaskSource } from "./contract.js";
import { linkTasks, refuseCycles } from "./dependencies.js";
import type { TaskEntry, TextEdit } from "./draft.js";
import { readDraft } from "./formats.js";
import { describeTask, findEntry, fingerprint } from "./identity.js";
import { MOST_TASKS, tooMany } from "./limits.js";
import { applyRecord, type Mark, readRecord } from "./record.js";

const MOST_WARNINGS = 20;
const MOST_WRITES = 5;

/** What to change in the list's file, and what our own record is to say afterwards. */
type Change = (entry: TaskEntry) => { edits?: TextEdit[]; mark?: Omit<Mark, "id" | "title"> };

/** `path` is absolute: a list, or a folder that holds one. */
export function openTaskSource(path: string, root: string, home = root): TaskSource {
  // Tasks that run side by side must not overwrite each other's marks.
  const inTurn = inTurns();

  async function load() {
    const { draft, file, recordKey } = await readDraft(path, root);
    if (draft.entries.length > MOST_TASKS) throw tooMany(path, MOST_TASKS, "tasks");
    linkTasks(draft);
    const record = await readRecord(recordKey, root, home);
    applyRecord(draft, record);
    return { draft, file, record };
  }

  async function apply(task: Task, change: Change): Promise<void> {
    for (let write = 0; write < MOST_WRITES; write++) {
      const { draft, file, record } = await load();
      const entry = findEntry(draft.entries, task);
      if (!entry)
        throw new UsageError(`${path} no longer holds ${describeTask(task)}. Put it back, or mark it yourself.`);
      if (entry.task.done && !entry.tick) return;
      const { edits, mark } = change(entry);
      if (edits && !(await file?.edit(edits))) continue;
      const { id, title } = entry.task;
      return record.save(id, mark && { id, title, ...mark });
    }
    throw new UsageError(`${path} keeps changing while ${describeTask(task)} is marked. Stop whatever writes to it.`);
  }

  return {
    async read() {
      const { draft } = await load();
      refuseCycles(draft);
      const { entries, warnings, ...list } = draft;
      const more = warnings.length > MOST_WARNINGS ? [`${warnings.length - MOST_WARNINGS} more warnings.`] : [];
      return {
        ...list,
        tasks: entries.map(({ task }) => task),
        warnings: [...warnings.slice(0, MOST_WARNINGS), ...more],
      };
    },
    tick: (task, { iterations, by }) =>
      inTurn(() =>
        apply(task, ({ tick, task: { text } }) =>
          tick ? { edits: tick(iterations) } : { mark: { iterations, by, done: fingerprint(text) } },
        ),
      ),
    block: (task, { iterations, reason }) =>
      inTurn(() =>
        apply(task, ({ block }) =>
          block ? { edits: block(iterations, reason) } : { mark: { iterations, blocked: reason || "Blocked" } },
        ),
      ),
  };
}
