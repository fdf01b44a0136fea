import { type UndoTarget, undo as undoRun } from "../../run/undo.js";
import { formatList, plural } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { runCommand } from "../terminal/ending.js";

export default async function undo(invocation: Invocation): Promise<number> {
  const { env, options, output, words } = invocation;
  const target = parseTarget((options.to as string | undefined) ?? "0");
  const root = rootOf(invocation);
  const runId = await chooseRun(root, words[0]);
  const undone = await undoRun({ root, env, runId }, target, options.force === true);
  const { to, files, removed, reopened, unrecovered } = undone;
  const point = to === "previous" ? "before the last undo" : to === 0 ? "before the run" : `after iteration ${to}`;
  const isRemoved = new Set(removed);
  const restored = files.filter((path) => !isRemoved.has(path));
  const lines = [
    files.length === 0 && `The run's files are already as they were ${point}.`,
    restored.length > 0 && `Brought back ${plural(restored.length, "file")} as ${point}: ${formatList(restored)}`,
    removed.length > 0 && `Removed ${plural(removed.length, "file")} not there ${point}: ${formatList(removed)}`,
    reopened.length > 0 && `Open again: ${plural(reopened.length, "task")} (${formatList(reopened)}).`,
    unrecovered.length > 0 &&
      `No checkpoint holds these ignored files, which are gone: ${formatList(unrecovered)}. If the run moved them, take this undo back and move them yourself.`,
    files.length > 0 && `To take this back: ${runCommand("undo", runId, root, "--to", "previous")}`,
  ];
  output.print({ runId, ...undone }, lines.filter(Boolean).join("\n"));
  return 0;
}

function parseTarget(text: string): UndoTarget {
  const word = text.trim().toLowerCase();
  if (word === "best" || word === "previous") return word;
  if (/^\d+$/.test(word)) return Number(word);
  throw new UsageError(`--to must be an iteration's number, best or previous, not "${text}".`);
}
