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
  const { to, files } = await undoRun({ root, env, runId }, target, options.force === true);
  const point = to === "previous" ? "before the last undo" : to === 0 ? "before the run" : `after iteration ${to}`;
  const text =
    files.length === 0
      ? `The run's files are already as they were ${point}.`
      : `Brought back ${plural(files.length, "file")} as ${point}: ${formatList(files)}\nTo take this back: ${runCommand("undo", runId, root, "--to", "previous")}`;
  output.print({ runId, to, files }, text);
  return 0;
}

function parseTarget(text: string): UndoTarget {
  const word = text.trim().toLowerCase();
  if (word === "best" || word === "previous") return word;
  if (/^\d+$/.test(word)) return Number(word);
  throw new UsageError(`--to must be an iteration's number, best or previous, not "${text}".`);
}
