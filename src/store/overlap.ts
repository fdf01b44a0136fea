// A run takes every change below its folder for its own, so two must not work one inside the other.
import { existsSync } from "node:fs";
import { access, constants } from "node:fs/promises";
import { dirname, join, relative, sep } from "node:path";
import { openCheckpoints } from "../checkpoints/index.js";
import { runLayout, STATE_FOLDER, stateLayout } from "../journal/layout.js";
import { shellWord } from "../shell-quote.js";
import { UsageError } from "../usage-error.js";
import { errorCode } from "../workspace/disk.js";
import type { RunPlace } from "./location.js";
import { type Holder, holdersToRespect } from "./lock.js";
import { descendsFrom } from "./process-identity.js";

type Claim = Omit<RunPlace, "settings">;

/** Refuses where another run works above this folder or below it. The caller holds its own lock already. */
export async function refuseOverlap(claim: Claim, foldersBelow?: readonly string[]): Promise<void> {
  await refuseRunAbove(claim);
  const below = foldersBelow ?? (await workspacesIn(claim.root, claim));
  // A run in a worktree has its lock at home, where one that was started in the worktree does not look.
  for (const folder of claim.worktree ? ["", ...below] : below) {
    const home = join(claim.root, folder, ".");
    const holder = (await holdersToRespect(home)).find(({ isApart }) => !isApart);
    if (holder) throw overlap(holder, home, "inside");
  }
}

export async function refuseRunAbove(claim: Claim): Promise<void> {
  const { root, runId } = claim;
  for (let below = root, home = dirname(root); below !== home; below = home, home = dirname(home)) {
    if (!existsSync(stateLayout(home).locks)) continue;
    const path = relative(home, root);
    const [first, second, worktree] = path.split(sep);
    const isInWorktree = first === STATE_FOLDER && second === "worktrees";
    const holder = (await holdersToRespect(home)).find((other) =>
      isInWorktree ? other.runId === worktree && other.runId !== runId : !other.isApart,
    );
    if (holder && !(await isStartedBy(holder, home))) {
      // A folder that the run above ignores is no part of its work.
      if (isInWorktree || (await workspacesIn(home, claim).catch(() => [path])).includes(path))
        throw overlap(holder, home, "above");
    }
    if (first === STATE_FOLDER) return;
  }
}

/** The folders with a state folder of their own that checkpoints of `root` would cover. */
async function workspacesIn(root: string, { env, home, runId, worktree }: Claim): Promise<string[]> {
  const storeDir = worktree ? runLayout(home, runId).checkpoints : stateLayout(home).checkpoints;
  const checkpoints = await openCheckpoints({ root, storeDir, runId, env, exclude: [STATE_FOLDER], include: [] });
  return checkpoints.workspacesBelow();
}

/** What a run's own commands start, such as the project's tests, is that run's work. */
async function isStartedBy({ pid, isInSight }: Holder, home: string): Promise<boolean> {
  if (isInSight && (await descendsFrom(pid))) return true;
  // From inside its sandbox the run cannot be seen, but its state folder is read-only.
  return access(stateLayout(home).locks, constants.W_OK).then(
    () => false,
    (error) => errorCode(error) === "EROFS" || errorCode(error) === "EPERM",
  );
}

function overlap({ runId, pid }: Holder, home: string, where: "above" | "inside"): Error {
  const message = `Run ${runId} (process ${pid}) is already working in ${home}, ${where} this folder. Wait for it, or end it with \`agentloop stop ${runId} -C ${shellWord(home)}\`. A new run can work beside it with --worktree.`;
  return Object.assign(new UsageError(message), { code: "EOVERLAP" });
}
