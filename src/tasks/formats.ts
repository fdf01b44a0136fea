import { readdir, stat } from "node:fs/promises";
import { basename, dirname, extname, join } from "node:path";
import { UsageError } from "../usage-error.js";
import type { ListDraft } from "./draft.js";
import { followLinks, type ListFile, readListFile, refuseUnreadable } from "./list-file.js";

export const TASK_FILE = /^task[-_ ]?(\d+(?:\.\d+)*[a-z]?)(?:[-_ .].*)?\.(?:md|markdown)$/i;
const USUAL_LISTS = ["tasks.md", "prd.json", "fix_plan.md", "todo.md", "issues.jsonl"];

export interface Found {
  draft: ListDraft;
  /** The file that the entries' edits apply to. */
  file?: ListFile;
  /** The real path that our own record goes by. */
  recordKey: string;
}

/** Tells the format, and loads the parser for that format alone. */
export async function readDraft(path: string, root: string): Promise<Found> {
  const real = await followLinks(path, root);
  if ((await stat(real)).isDirectory()) return readFolder(path, real, root);
  if (TASK_FILE.test(basename(path))) {
    const { readTaskFiles } = await import("./markdown/task-files.js");
    // One record with its folder, so that a task done alone is done there too.
    return { draft: await readTaskFiles(dirname(path), [basename(path)], root), recordKey: dirname(real) };
  }
  const file = await readListFile(path, root);
  if (!/\S/.test(file.text)) throw new UsageError(`${path}:1: the file is empty, so it has no tasks. Add some.`);
  return { draft: await readFile(file, root), file, recordKey: real };
}

async function readFile(file: ListFile, root: string): Promise<ListDraft> {
  const ending = extname(file.path).toLowerCase();
  const isMarkdown = [".md", ".markdown", ".mdx"].includes(ending);
  const startsAsJson = !isMarkdown && /^\s*(?:\{|\[\s*\{)/.test(file.text);
  if ([".jsonl", ".ndjson"].includes(ending)) return (await import("./json/beads.js")).readBeads(file);
  if ([".json", ".jsonc"].includes(ending) || startsAsJson) return (await import("./json/prd.js")).readPrd(file, root);
  return (await import("./markdown/read.js")).readMarkdown(file, isMarkdown || ending === ".txt" || ending === "");
}

async function readFolder(path: string, real: string, root: string): Promise<Found> {
  const names = await readdir(real).catch((error) => refuseUnreadable(path, error));
  const taskFiles = names.filter((name) => TASK_FILE.test(name));
  if (taskFiles.length > 0) {
    const { readTaskFiles } = await import("./markdown/task-files.js");
    return { draft: await readTaskFiles(path, taskFiles, root), recordKey: real };
  }
  const [list, ...others] = names.filter((name) => USUAL_LISTS.includes(name.toLowerCase()));
  if (!list) throw new UsageError(`${path} holds no tasks. Add TASK1.md, TASK2.md and so on, or name a list's file.`);
  if (others.length > 0) throw new UsageError(`${path} holds ${list} and ${others.join(" and ")}. Name one of them.`);
  return readDraft(join(path, list), root);
}
