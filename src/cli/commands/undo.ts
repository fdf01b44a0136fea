import { bringBack } from "../../store/bring-back.js";
import type { RunAddress } from "../../store/location.js";
import { type UndoTarget, undo as undoRun } from "../../store/undo.js";
import { formatList, plural } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { runCommand } from "../terminal/ending.js";

export default async function undo(invocation: Invocation): Promise<number> {
  const { env, options, output, words } = invocation;
  const target = parseTarget((options.to as string | undefined) ?? "0");
  refuseTogether(options);
  const root = rootOf(invocation);
  const runId = await chooseRun(root, words[0]);
  const place = { root, env, runId, warn: (text: string) => output.note(text) };
  if (options.kept !== undefined) return bringBackKept(invocation, place, options.kept as number);
  const onEdits = options.force ? "overwrite" : options.keepEdits ? "keep" : "refuse";
  const undone = await undoRun(place, target, onEdits);
  const { to, files, removed, reopened, unparted, unrecovered } = undone;
  const point = to === "previous" ? "before the last undo" : to === 0 ? "before the run" : `after iteration ${to}`;
  const isRemoved = new Set(removed);
  const restored = files.filter((path) => !isRemoved.has(path));
  const lines = [
    files.length + unparted.length + unrecovered.length === 0 && `The run's files are already as they were ${point}.`,
    restored.length > 0 && `Brought back ${plural(restored.length, "file")} as ${point}: ${formatList(restored)}`,
    removed.length > 0 && `Removed ${plural(removed.length, "file")} not there ${point}: ${formatList(removed)}`,
    unparted.length > 0 &&
      `Lines of the run's stay where they cannot be parted from your edits: ${formatList(unparted)}`,
    reopened.length > 0 && `Open again: ${plural(reopened.length, "task")} (${formatList(reopened)}).`,
    unrecovered.length > 0 &&
      `No checkpoint holds these ignored or large files, which are gone or overwritten: ${formatList(unrecovered)}. If the run moved them, take this undo back and move them yourself.`,
    files.length > 0 && `To take this back: ${runCommand("undo", runId, root, "--to", "previous")}`,
  ];
  output.print({ runId, ...undone }, lines.filter(Boolean).join("\n"));
  return 0;
}

async function bringBackKept({ output }: Invocation, place: RunAddress, number: number): Promise<number> {
  const brought = await bringBack(place, number);
  const { beside, files } = brought;
  const lines = [
    files.length + beside.length === 0 && "The files already hold that change.",
    files.length > 0 && `Brought back the change to ${formatList(files)}.`,
    beside.length > 0 &&
      `Where the same lines have changed since, the kept version is beside the file: ${formatList(beside)}`,
  ];
  output.print({ runId: place.runId, ...brought }, lines.filter(Boolean).join("\n"));
  return 0;
}

function refuseTogether({ force, keepEdits, kept, to }: Invocation["options"]): void {
  if (force && keepEdits) throw new UsageError("--force overwrites your edits, and --keep-edits keeps them. Give one.");
  if (kept !== undefined && (to !== undefined || force || keepEdits))
    throw new UsageError("--kept brings back one change and overwrites nothing. Give it no other flag.");
}

function parseTarget(text: string): UndoTarget {
  const word = text.trim().toLowerCase();
  if (word === "best" || word === "previous") return word;
  if (/^\d+$/.test(word)) return Number(word);
  throw new UsageError(`--to must be an iteration's number, best or previous, not "${text}".`);
}
