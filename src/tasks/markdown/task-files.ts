import { readdir } from "node:fs/promises";
import { extname, join } from "node:path";
import type { ListDraft } from "../draft.js";
import { TASK_FILE } from "../formats.js";
import { MOST_BYTES, MOST_TASKS, tooMany } from "../limits.js";
import { linesOf, readListFile } from "../list-file.js";
import { findValidations } from "./commands.js";
import { outline } from "./outline.js";
import { addChecks, wholeFile } from "./read.js";

const BACKGROUND_FILES = /^(?:brief|prd)\.md$/i;

/** Each of the files `names` in `folder` is one task, whatever headings and boxes it holds. */
export async function readTaskFiles(folder: string, names: string[], root: string): Promise<ListDraft> {
  if (names.length > MOST_TASKS) throw tooMany(folder, MOST_TASKS, "tasks");
  const draft: ListDraft = { format: "task-files", entries: [], background: "", files: [], warnings: [] };
  let size = 0;
  const read = async (name: string) => {
    const file = await readListFile(join(folder, name), root);
    size += file.text.length;
    if (size > MOST_BYTES) throw tooMany(folder, MOST_BYTES, "characters");
    return file;
  };

  for (const name of inOrder(names)) {
    const parsed = outline(await read(name));
    const entry = wholeFile(parsed, name.slice(0, -extname(name).length));
    entry.task.title = entry.task.title.replace(/^task[-_ ]?\d[\w.]*(?::| [-–—]) (?=.)/i, "");
    addChecks([entry], findValidations(parsed));
    draft.entries.push(entry);
    draft.files.push(parsed.path);
  }
  const background: string[] = [];
  for (const name of (await readdir(folder)).filter((name) => BACKGROUND_FILES.test(name)).sort())
    background.push(
      `From ${name}:\n\n${linesOf(await read(name))
        .join("\n")
        .trim()}`,
    );
  return { ...draft, background: background.join("\n\n") };
}

/** By number, so that 2 comes before 10. */
function inOrder(names: string[]): string[] {
  const keyOf = (name: string) =>
    `${TASK_FILE.exec(name)?.[1]?.replace(/\d+/g, (digits) => digits.padStart(12, "0"))} ${name}`.toLowerCase();
  return names
    .map((name) => ({ name, key: keyOf(name) }))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .map(({ name }) => name);
}
