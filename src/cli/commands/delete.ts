import { rm, stat } from "node:fs/promises";
import { openCheckpoints } from "../../git/checkpoints.js";
import { runLayout, stateLayout } from "../../journal/layout.js";
import { liveHolders } from "../../run/lock.js";
import { siteOf } from "../../run/site.js";
import { prepareStateFolder } from "../../run/state-folder.js";
import { parentOf, runIds } from "../../run/stored.js";
import { formatList, plural } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { gitCommand } from "../terminal/ending.js";

const DAY_MS = 86_400_000;

/** Notes and the project's files stay. */
export default async function deleteRuns(invocation: Invocation): Promise<number> {
  const { env, options, output, words } = invocation;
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
  const live = new Set((await liveHolders(root)).map(({ runId }) => runId));
  const deleted = chosen.filter((runId) => !live.has(runId) && !live.has(parentOf(runId, ids) ?? ""));
  if (wanted !== undefined && deleted.length === 0)
    throw new UsageError(`Run ${named[0]} is running. Stop it first with \`agentloop stop\`.`);
  if (deleted.length > 0) await prepareStateFolder(root);
  for (const runId of deleted) {
    const site = await siteOf(root, runId);
    const isLeft = site.worktree && !(await (await import("../../run/repository.js")).leaveWorktree(site, runId, env));
    if (isLeft) {
      const removal = gitCommand(root, "worktree", "remove", "--force", String(site.worktree));
      output.note(
        `${site.worktree} holds work that is not committed, so it stays.\nTo remove it with that work: ${removal}`,
      );
    }
    await (
      await openCheckpoints({ root, storeDir: stateLayout(root).checkpoints, runId, env, exclude: [], include: [] })
    ).drop();
    await rm(runLayout(root, runId).dir, { recursive: true });
  }
  output.print(
    { deleted },
    deleted.length > 0 ? `Deleted ${plural(deleted.length, "run")}: ${formatList(deleted)}` : "No run is that old.",
  );
  return 0;
}

async function oldRuns(root: string, ids: string[], keep = 0, days = 0): Promise<string[]> {
  const old: string[] = [];
  for (const runId of ids.toReversed().slice(keep)) {
    const { dir, journal } = runLayout(root, runId);
    const { mtimeMs } = await stat(journal).catch(() => stat(dir));
    if (days === 0 || Date.now() - mtimeMs > days * DAY_MS) old.push(runId);
  }
  return old;
}
