import { existsSync } from "node:fs";
import { rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { openCheckpoints } from "../../checkpoints/index.js";
import type { Unfreed } from "../../checkpoints/prune.js";
import { isDiskFull } from "../../git/files.js";
import { runLayout, stateLayout } from "../../journal/layout.js";
import { locateRun, worktreePath } from "../../store/location.js";
import { holdersToRespect } from "../../store/lock.js";
import { parentOf, runIds } from "../../store/runs.js";
import { refuseLinkedState, timeOfRunId } from "../../store/state-folder.js";
import { readSummary } from "../../store/summary.js";
import { formatList, plural } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { gitCommand } from "../terminal/ending.js";

const DAY_MS = 86_400_000;

/** Notes and the project's files stay. */
export default async function deleteRuns(invocation: Invocation): Promise<number> {
  const { options, output, words } = invocation;
  const { keep, olderThan } = options as { keep?: number; olderThan?: number };
  const [wanted] = words;
  if ((wanted === undefined) === (keep === undefined && olderThan === undefined)) {
    throw new UsageError("Give either a run's id (see `agentloop list`), or --older-than DAYS or --keep N.");
  }
  const root = rootOf(invocation);
  const ids = await runIds(root);
  const named =
    wanted === undefined
      ? await oldRuns(
          root,
          ids.filter((id) => !parentOf(id, ids)),
          keep,
          olderThan,
        )
      : [await chooseRun(root, wanted)];
  const chosen = ids.filter((id) => named.includes(id) || named.includes(parentOf(id, ids) ?? "")).reverse();
  const live = new Set((await holdersToRespect(root)).map(({ runId }) => runId));
  const deleted = chosen.filter((runId) => !live.has(runId) && !live.has(parentOf(runId, ids) ?? ""));
  if (wanted !== undefined && deleted.length === 0)
    throw new UsageError(`Run ${named[0]} is running. Stop it first with \`agentloop stop\`.`);
  await refuseLinkedState(root);
  // Removing a worktree takes some room, which the other runs may have to make first.
  const hasWorktree = (runId: string): boolean => existsSync(worktreePath(root, runId));
  for (const runId of deleted.toSorted((one, other) => Number(hasWorktree(one)) - Number(hasWorktree(other)))) {
    await removeWorktree(invocation, root, runId);
    await rm(runLayout(root, runId).dir, { recursive: true });
  }
  if (existsSync(join(stateLayout(root).checkpoints, "store.git"))) await freeCheckpoints(invocation, root);
  output.print(
    { deleted },
    deleted.length > 0 ? `Deleted ${plural(deleted.length, "run")}: ${formatList(deleted)}` : "No run is that old.",
  );
  return 0;
}

async function removeWorktree({ env, output }: Invocation, root: string, runId: string): Promise<void> {
  // The way out of a damaged mark is this very command.
  const location = await locateRun(root, runId).catch(() => undefined);
  if (!location?.worktree) return;
  const { leaveWorktree } = await import("../../store/worktree.js");
  const removal = gitCommand(root, "worktree", "remove", "--force", location.worktree);
  try {
    let why = `${location.worktree} holds work that is not committed, so it stays.\nTo remove it with that work: ${removal}`;
    if (!(await leaveWorktree(location, runId, env, (text) => (why = text)))) output.note(why);
  } catch (error) {
    if (!isDiskFull(error)) throw error;
    output.note(
      `The disk has no room to keep the notes in ${location.worktree}, so it stays.\nTo remove it with all that it holds: ${removal}`,
    );
  }
}

/** Also those that an earlier command had no room or time to free. */
async function freeCheckpoints({ env, output }: Invocation, root: string): Promise<void> {
  const storeDir = stateLayout(root).checkpoints;
  const warn = (text: string): void => output.note(text);
  const store = await openCheckpoints({ root, storeDir, runId: "", env, exclude: [], include: [], warn });
  const unfreed = await store
    .keepOnly((runId) => existsSync(runLayout(root, runId).dir))
    .catch((error): Unfreed => {
      if (!isDiskFull(error)) throw error;
      return { reason: "full" };
    });
  if (unfreed?.reason === "full") {
    output.note(
      "Some deleted checkpoints share a file with those that stay, and the disk has no room to part them. The next delete tries again; `agentloop delete --keep 0` deletes every run, and needs no room.",
    );
  } else if (unfreed) {
    output.note(
      `The space of the checkpoints is freed once these runs with damaged checkpoints are deleted too: ${formatList(unfreed.runs)}.`,
    );
  }
}

async function oldRuns(root: string, ids: string[], keep = 0, days = 0): Promise<string[]> {
  const old: string[] = [];
  for (const runId of ids.toReversed().slice(keep)) {
    if (days === 0 || Date.now() - (await lastActive(root, runId)) > days * DAY_MS) old.push(runId);
  }
  return old;
}

/** An id is later than its run's start only if the clock had gone back, and then the files' times are too early. */
async function lastActive(root: string, runId: string): Promise<number> {
  const { dir, journal } = runLayout(root, runId);
  const { mtimeMs } = await stat(journal).catch(() => stat(dir));
  const named = timeOfRunId(runId) ?? 0;
  if (named <= mtimeMs || named > Date.now()) return mtimeMs;
  const startedAt = Date.parse((await readSummary(root, runId, false))?.startedAt ?? "");
  return named > startedAt ? named : mtimeMs;
}
