// What the final files show that a person would not expect from the ending alone.
import { lstat } from "node:fs/promises";
import { join } from "node:path";
import { openConflicts } from "../checkpoints/conflicts.js";
import type { Ending } from "../journal/result.js";
import { abbreviate, formatList } from "../units.js";
import { leftStashes } from "./authorship/left-stashes.js";
import { changedByRun } from "./changes.js";
import type { RunContext } from "./context.js";

type Parts = Pick<RunContext, "env" | "recorder" | "workspace" | "checkpoints" | "members" | "readInbox">;

export async function lastCautions(context: Parts, { status }: Ending): Promise<string[]> {
  const { checkpoints, members, readInbox, recorder } = context;
  const { files, spec } = recorder.state;
  if (!files) return [];
  const cautions: string[] = [];
  const vanished = await checkpoints.vanished(files.start);
  if (vanished.length > 0)
    cautions.push(
      `These ignored or large files are gone or moved, and undo cannot bring them back: ${formatList(vanished, 20)}.`,
    );
  const rewritten = await findRewritten(context, files.start);
  if (rewritten.length > 0)
    cautions.push(
      `These large files changed during the run, and no checkpoint holds them to put back or undo: ${formatList(rewritten, 20)}.`,
    );
  for (const { name, files } of await leftStashes(context))
    cautions.push(
      `The model left changes to ${formatList(files, 20)} in a stash, with any uncommitted work of yours in those files. \`git stash pop ${name}\` brings them back.`,
    );

  await readInbox();
  const { instructions, instructionsHeard } = recorder.state;
  const hasMembers = spec.goal.parallel || spec.goal.race;
  for (const { text } of status === "completed" && !hasMembers ? instructions.slice(instructionsHeard) : [])
    cautions.push(`This came after the model's last turn, and was not acted on: ${abbreviate(text, 200)}`);

  if (status !== "completed" && hasMembers) {
    const conflicts = await openConflicts(checkpoints, files.last.commit, await changedByRun(checkpoints, files));
    if (conflicts.length > 0) cautions.push(`A merge's conflicts are still open in ${formatList(conflicts)}.`);
  }
  const merge = recorder.state.values["git.merge"];
  if (merge) {
    const open = await openConflicts(checkpoints, files.last.commit, merge.conflicts);
    const where = open.length > 0 ? `, with conflicts open in ${formatList(open, 20)}` : "";
    cautions.push(
      `The merge of ${merge.base} is unfinished${where}, so the pull request still conflicts. A resume goes on with it, and keeps what you resolve first.`,
    );
  }
  if (hasMembers) cautions.push(...(await (await members()).leaveWorktrees(status === "completed")));
  return cautions;
}

/** No checkpoint has their content, so only their times show it. */
async function findRewritten({ checkpoints, recorder, workspace }: Parts, start: string): Promise<string[]> {
  const rewritten: string[] = [];
  for (const { path, reason } of await checkpoints.skipped(start)) {
    const stats = reason === "large" ? await lstat(join(workspace.root, path)).catch(() => undefined) : undefined;
    if (stats && stats.mtimeMs > Date.parse(recorder.state.startedAt)) rewritten.push(path);
  }
  return rewritten;
}
