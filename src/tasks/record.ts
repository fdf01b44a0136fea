import { lstat, mkdir, readdir, realpath, writeFile } from "node:fs/promises";
import { basename, dirname, join, relative } from "node:path";
import { parseJson } from "../../providers/json.js";
import { digest } from "../digest.js";
import { stateLayout } from "../journal/layout.js";
import { readTextFile } from "../text-file.js";
import { UsageError } from "../usage-error.js";
import { writeAtomically } from "../workspace/files/atomic-write.js";
import type { Ticker } from "./contract.js";
import type { ListDraft } from "./draft.js";
import { describeTask, fingerprint, titleKey } from "./identity.js";
import { MOST_BYTES } from "./limits.js";

const VERSION = 1;

export interface Mark {
  id: string;
  title: string;
  iterations: number;
  /** The fingerprint of the text that was carried out. */
  done?: string;
  by?: Ticker;
  blocked?: string;
}

/** What a list has no place for. */
export interface TaskRecord {
  marks: ReadonlyMap<string, Mark>;
  /** With no mark, forgets the task. */
  save(id: string, mark?: Mark): Promise<void>;
}

/** `list` is a real path. The record of a worktree's list is kept at `home`, which outlasts it. */
export async function readRecord(list: string, workspace: string, home = workspace): Promise<TaskRecord> {
  const name = relative(await realpath(workspace), list);
  const label = (basename(name).match(/\w+/g) ?? ["tasks"]).join("-").slice(0, 40);
  return openRecord(join(await folderIn(home), `${label}-${digest(name, 12)}.json`), name);
}

/** Opens again the tasks that a run ticked in our records, from this iteration on. Returns their ids. */
export async function forgetTicks(home: string, { run, iteration }: Ticker): Promise<string[]> {
  const folder = await folderIn(home);
  const reopened: string[] = [];
  for (const name of (await readdir(folder).catch(() => [])).filter((name) => name.endsWith(".json"))) {
    const record = await openRecord(join(folder, name));
    for (const { id, by } of [...record.marks.values()]) {
      if (by?.run !== run || by.iteration < iteration) continue;
      await record.save(id);
      reopened.push(id);
    }
  }
  return reopened;
}

async function folderIn(home: string): Promise<string> {
  return join(stateLayout(await realpath(home)).dir, "tasks");
}

async function openRecord(path: string, name?: string): Promise<TaskRecord> {
  const text = await readTextFile(path, MOST_BYTES);
  const { list = name, tasks } = text === undefined ? { list: name, tasks: [] } : parseRecord(text, path);
  const marks = new Map(tasks.map((mark) => [mark.id, mark]));

  async function save(id: string, mark?: Mark): Promise<void> {
    if (mark) marks.set(id, mark);
    else if (!marks.delete(id)) return;
    await prepareFolder(dirname(path));
    const json = JSON.stringify({ version: VERSION, list, tasks: [...marks.values()] }, null, 2);
    await writeAtomically(path, Buffer.from(`${json}\n`), () => {});
  }

  return { marks, save };
}

export function applyRecord({ entries, warnings }: ListDraft, { marks }: TaskRecord): void {
  for (const { task, tick, file, line } of entries) {
    const mark = marks.get(task.id);
    if (mark?.done && !tick && !task.done) {
      task.done = mark.done === fingerprint(task.text);
      if (!task.done) warnings.push(`${file}:${line}: ${describeTask(task)} changed after it was done, so it is open.`);
    }
    if (mark?.blocked && titleKey(mark.title) === titleKey(task.title)) task.blocked = mark.blocked;
    if (task.done) delete task.blocked;
  }
  const isOver = entries.every(({ task }) => task.done || task.optional);
  if (isOver && entries.some(({ task, tick }) => !tick && marks.get(task.id)?.done))
    warnings.push("Earlier runs did these tasks. If their work is gone, delete .agentloop/tasks to open them again.");
}

function parseRecord(text: string, path: string): { list?: string; tasks: Mark[] } {
  const record = parseJson(text) as { version?: unknown; list?: string; tasks?: unknown } | undefined;
  if (typeof record?.version === "number" && record.version > VERSION)
    throw new UsageError(`${path} was written by a newer agentloop. Upgrade to read it.`);
  const isMark = (mark: Mark | null) =>
    [mark?.id, mark?.title, mark?.done ?? mark?.blocked].every((field) => typeof field === "string");
  if (Array.isArray(record?.tasks) && record.tasks.every(isMark)) return { list: record.list, tasks: record.tasks };
  throw new UsageError(`${path} is damaged. Repair it, or delete it to count its tasks as open.`);
}

async function prepareFolder(folder: string): Promise<void> {
  for (const path of [dirname(folder), folder]) {
    await mkdir(path).catch(unlessPresent);
    // A cloned repository could bring a link here, to make the runtime write elsewhere.
    if (!(await lstat(path)).isDirectory()) throw new UsageError(`${path} must be a plain folder. Move it away.`);
  }
  await writeFile(join(folder, ".gitignore"), "*\n", { flag: "wx" }).catch(unlessPresent);
}

function unlessPresent(error: NodeJS.ErrnoException): void {
  if (error.code !== "EEXIST") throw error;
}
