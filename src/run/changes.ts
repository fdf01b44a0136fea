import { existsSync } from "node:fs";
import { changedPaths } from "../engine/files.js";
import type { FileChange } from "../git/contract.js";
import { UsageError } from "../usage-error.js";
import { amendRun } from "./amend.js";
import { liveHolders } from "./lock.js";
import { siteOf } from "./site.js";
import { prepareStateFolder } from "./state-folder.js";
import { loadRun } from "./stored.js";
import { readSummary } from "./summary.js";
import { openRunCheckpoints, type RunAddress } from "./surroundings.js";

/** What a run, or one of its iterations, changed. Edits of the user's to other files, and any undo since, are left out. */
export async function runChanges(
  place: RunAddress,
  iteration?: number,
): Promise<{ files: FileChange[]; patch: Buffer }> {
  const { root, runId } = place;
  await prepareStateFolder(root);
  // A killed run saved no last checkpoint.
  const site = await siteOf(root, runId);
  const isThere = existsSync(site.root);
  const isFree = (await liveHolders(root)).every(
    (holder) => holder.runId !== runId && (holder.isApart || site.worktree),
  );
  if (isThere && isFree && (await readSummary(root, runId, false))?.status === "interrupted") {
    await amendRun(place, ({ savePresent }) => savePresent());
  }

  const span: { from?: string; to?: string } = {};
  const touched = new Set<string>();
  let isInside = iteration === undefined;
  const { state } = await loadRun(root, runId, (event, { files }) => {
    if (event.type === "iteration.started" && iteration !== undefined) isInside = event.iteration === iteration;
    if (!isInside) return;
    span.from ??= files?.last.commit;
    if (event.type !== "checkpoint.saved" || event.reason === "user" || event.files.length === 0) return;
    span.to = event.commit;
    for (const path of event.files) touched.add(path);
  });
  if (iteration !== undefined && !span.from)
    throw new UsageError(`Run ${runId} has no iteration ${iteration}. \`agentloop status\` lists them.`);
  if (!span.from || !span.to) return { files: [], patch: Buffer.alloc(0) };

  const checkpoints = await openRunCheckpoints({
    ...place,
    ...site,
    root: isThere ? site.root : root,
    settings: state.spec.settings,
  });
  const changed = await changedPaths(checkpoints, span.from, span.to);
  const own = changed.filter((path) => touched.has(path));
  const to = own.length === changed.length ? span.to : (await checkpoints.combine(span.from, span.to, own)).commit;
  return { files: await checkpoints.changes(span.from, to), patch: await checkpoints.diff(span.from, to) };
}
