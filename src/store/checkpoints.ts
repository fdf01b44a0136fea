import { isAbsolute, relative, sep } from "node:path";
import type { Checkpoint, Checkpoints } from "../checkpoints/contract.js";
import { openCheckpoints } from "../checkpoints/index.js";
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
