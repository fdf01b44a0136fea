import { existsSync } from "node:fs";
import type { Checkpoint } from "../checkpoints/contract.js";
import { Authorship, type FileKeeper } from "../engine/authorship/index.js";
import type { JournalEvent } from "../journal/events.js";
import { runLayout } from "../journal/layout.js";
import { createRecorder } from "../journal/recorder.js";
import { Unmasker } from "../journal/unmask.js";
import { JournalWriter } from "../journal/writer.js";
import { UsageError } from "../usage-error.js";
import { findSecrets } from "../workspace/secrets.js";
import { openRunCheckpoints } from "./checkpoints.js";
import { locateRun, type RunAddress } from "./location.js";
import { lockWorkspace } from "./lock.js";
import { loadRun } from "./runs.js";
import { prepareStateFolder } from "./state-folder.js";

export interface OpenedRun extends FileKeeper {
  /** The run's checkpoints, kept changes and finished iterations, kept up to date. */
  history: readonly JournalEvent[];
  /** Saves the files as they are now, telling the run's last edits from the user's. */
  savePresent(): Promise<Checkpoint | undefined>;
}

/** Adds to the record of a run that is not running, as the workspace's one writer. */
export async function amendRun<T>(place: RunAddress, amend: (run: OpenedRun) => Promise<T>): Promise<T> {
  const { root, runId } = place;
  await prepareStateFolder(root);
  const location = await locateRun(root, runId);
  if (!existsSync(location.root))
    throw new UsageError(`The worktree of run ${runId} is gone, and its work is on its branch. Use git on that.`);
  const unlock = await lockWorkspace(root, runId, location.worktree !== undefined);
  try {
    const history: JournalEvent[] = [];
    const onEvent = (event: JournalEvent): void => {
      if (/^checkpoint\.|^iteration\.finished|^files\.kept/.test(event.type)) history.push(event);
    };
    // Older journals have masks in their paths.
    const masker = await findSecrets({ root: location.root, env: place.env, secrets: [], passEnv: [] });
    const unmasker = new Unmasker(masker, "");
    const { state, position, aliveUntil } = await loadRun(root, runId, onEvent, (event) => unmasker.unmask(event));
    const checkpoints = await openRunCheckpoints({ ...place, ...location, settings: state.spec.settings });
    const writer = await JournalWriter.open(runLayout(root, runId).journal, position.offset);
    const recorder = createRecorder({ runId, state, writer, onEvent });
    const authorship = new Authorship({ recorder, checkpoints, root: location.root, env: place.env });
    const savePresent = (): Promise<Checkpoint | undefined> => authorship.recover(aliveUntil);
    return await amend({ checkpoints, history, recorder, savePresent }).finally(() => writer.close());
  } finally {
    await unlock();
  }
}
