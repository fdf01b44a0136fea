import { isAbsolute, join, relative, sep } from "node:path";
import type { Checkpoint, Checkpoints } from "../checkpoints/contract.js";
import { openCheckpoints } from "../checkpoints/index.js";
import { protectedMatcher } from "../checks/protect.js";
import { fromRaw, isOwnWorktree } from "../git/paths.js";
import { runLayout, STATE_FOLDER, stateLayout } from "../journal/layout.js";
import { absolute, type RunPlace } from "./location.js";
import { refuseOverlap } from "./overlap.js";

interface RunCheckpoints extends Checkpoints {
  /** Begins the first save, which `save` then waits for. Resolves once it has ended, however. */
  saveAhead(): Promise<unknown>;
}

/** The first save shows which folders below have runs of their own, so it is refused if one is at work. */
export async function openRunCheckpoints(place: RunPlace): Promise<RunCheckpoints> {
  const { root, env, runId, settings, warn } = place;
  const memoryFile = relative(root, absolute(place, settings.memoryFile));
  const isInside = !isAbsolute(memoryFile) && memoryFile.split(sep)[0] !== "..";
  const exclude = isInside ? [STATE_FOLDER, memoryFile] : [STATE_FOLDER];
  if (isOwnWorktree(root)) exclude.push(...(await copiedInto(place)));
  const checkpoints = await openCheckpoints({
    root,
    storeDir: place.worktree ? runLayout(place.home, runId).checkpoints : stateLayout(root).checkpoints,
    runId,
    env,
    exclude,
    include: settings.protect,
    warn,
  });
  let isFirst = true;
  let ahead: Promise<Checkpoint> | undefined;
  return {
    ...checkpoints,
    saveAhead() {
      ahead = checkpoints.save("start");
      return ahead.catch(() => {});
    },
    async save(label) {
      const saved = await ((isFirst && ahead) || checkpoints.save(label));
      if (isFirst) await refuseOverlap(place, await checkpoints.workspacesBelow());
      isFirst = false;
      return saved;
    },
  };
}

/** What .worktreeinclude brought stays out of checkpoints, even once the run has dropped the rule that ignores it. */
async function copiedInto({ root, settings, worktree }: RunPlace): Promise<string[]> {
  const { ownWorktreeAround, readCopyRecord } = await import("../git/copy-record.js");
  const top = ownWorktreeAround(root) ?? root;
  const { files, places } = await readCopyRecord(top);
  const inRoot = (paths: string[]): string[] =>
    paths.map((path) => relative(root, join(top, fromRaw(path)))).filter((path) => path && !path.startsWith("../"));
  // A protected file is put back from a checkpoint. But a job, which has no `worktree`, sends its checkpoints away.
  const held = worktree ? inRoot(files).filter(protectedMatcher(settings.protect)) : [];
  return inRoot(places).filter((place) => !held.some((path) => `${path}/`.startsWith(`${place}/`)));
}
