import { basename, extname } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { type ListDraft, newTask, type TaskEntry } from "../draft.js";
import { TASK_FILE } from "../formats.js";
import { listError, MOST_CHECKS } from "../limits.js";
import type { ListFile } from "../list-file.js";
import { readChecklist } from "./checklist.js";
import { findValidations, type Validation } from "./commands.js";
import { type MarkdownBlock, type MarkdownOutline, outline } from "./outline.js";
import { readPlan } from "./plan.js";
import { firstLine, type LineRange, sourceOf, textAround, titleOf } from "./text.js";

const SPEC_ATTEMPTS = 5;
const TASK_LINE = /^\s*(?:(?:[-*+]|\d+[.)])\s*\[[ xX]\]|#+\s*Task\b)/;

/** A plan, a checklist or, where it `mayBeOneTask`, a file with neither task headings nor boxes. */
export function readMarkdown(file: ListFile, mayBeOneTask: boolean): ListDraft {
  const parsed = outline(file);
  refuseColouredTasks(parsed);
  const validations = findValidations(parsed);
  const common = { title: titleOf(parsed), files: [file.path], warnings: parsed.warnings };
  const finish = (format: string, entries: (TaskEntry & LineRange)[]): ListDraft => {
    addChecks(entries, validations);
    return { ...common, format, entries, background: textAround(parsed, entries) };
  };

  const sections = readPlan(parsed);
  if (sections.length > 0) return finish("plan", sections);
  const { entries, isSpec } = readChecklist(parsed, validations);
  if (entries.length > 0)
    return isSpec ? { ...finish("spec", entries), attempts: SPEC_ATTEMPTS } : finish("checklist", entries);
  if (!mayBeOneTask) throw noTasks(parsed);
  if (parsed.blocks.filter(({ kind }) => kind === "item").length > 1)
    parsed.warnings.push(
      `${file.path}:1: the whole file is taken as one task. For a list of tasks, begin each item with "- [ ]".`,
    );
  return finish("task-file", [wholeFile(parsed, basename(file.path, extname(file.path)))]);
}

export function wholeFile(parsed: MarkdownOutline, id: string): TaskEntry & LineRange {
  const { blocks, lines, path } = parsed;
  const saysSomething = ({ kind, text }: MarkdownBlock): boolean =>
    text !== "" && (kind === "paragraph" || kind === "item" || (kind === "heading" && TASK_FILE.test(basename(path))));
  if (!blocks.some(saysSomething)) throw noTasks(parsed);
  const span = { start: 0, end: lines.length };
  const title = titleOf(parsed) || firstLine(blocks.find(({ text }) => text)?.text ?? id);
  return { task: newTask({ id, title, text: sourceOf(parsed, span) }), file: path, line: 1, ...span };
}

/** Such a line would be read as prose, and its task never done. */
function refuseColouredTasks({ lines, path }: MarkdownOutline): void {
  const isHidden = (text: string): boolean =>
    text.includes("\x1b") && !TASK_LINE.test(text) && TASK_LINE.test(stripVTControlCharacters(text));
  const index = lines.findIndex(isHidden);
  if (index >= 0) throw listError(path, index + 1, "a terminal's colour codes hide this task. Remove them.");
}

function noTasks({ path }: MarkdownOutline): Error {
  return listError(path, 1, 'no tasks were found. Add boxes ("- [ ] Title") or sections ("### Task 1: Title").');
}

/** Validation commands inside a task's section are that task's, and the rest are every task's. */
export function addChecks(entries: (TaskEntry & LineRange)[], validations: Validation[]): void {
  const shared = new Set<string>();
  let index = 0;
  for (const { start, commands } of validations) {
    while ((entries[index]?.end ?? Infinity) <= start) index++;
    const owner = entries[index];
    if (owner && owner.start <= start) owner.task.checks = owner.task.checks.concat(commands);
    else for (const command of commands) shared.add(command);
    if (shared.size > MOST_CHECKS)
      throw listError(entries[0]?.file ?? "", start + 1, `more than ${MOST_CHECKS} commands. Put them in a script.`);
  }
  for (const { task } of entries) task.checks = [...new Set([...shared, ...task.checks])];
}
