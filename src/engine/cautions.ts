// What the final files show that a person would not expect from the ending alone.
import { openConflicts } from "../git/conflicts.js";
import type { Ending } from "../journal/result.js";
import { abbreviate, formatList } from "../units.js";
import { changedByRun } from "./changes.js";
import type { RunContext } from "./context.js";

export async function lastCautions(
  { checkpoints, crew, readInbox, recorder }: RunContext,
  { status }: Ending,
): Promise<string[]> {
  const { files, spec } = recorder.state;
  if (!files) return [];
  const cautions: string[] = [];
  const vanished = await checkpoints.vanished(files.start);
  if (vanished.length > 0)
    cautions.push(
      `These ignored or large files are gone or moved, and undo cannot bring them back: ${formatList(vanished, 20)}.`,
    );

  await readInbox();
  const { instructions, instructionsHeard } = recorder.state;
  const hasCrew = spec.goal.parallel || spec.goal.race;
  for (const { text } of status === "completed" && !hasCrew ? instructions.slice(instructionsHeard) : [])
    cautions.push(`This came after the model's last turn, and was not acted on: ${abbreviate(text, 200)}`);

  if (status !== "completed" && hasCrew) {
    const conflicts = await openConflicts(checkpoints, files.last.commit, await changedByRun(checkpoints, files));
    if (conflicts.length > 0) cautions.push(`A merge's conflicts are still open in ${formatList(conflicts)}.`);
  }
  if (hasCrew) cautions.push(...(await (await crew()).leaveWorktrees(status === "completed")));
  return cautions;
}
