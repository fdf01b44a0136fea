import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { aborted, failure } from "../engine/control.js";
import { runLayout, stateLayout } from "../journal/layout.js";
import type { Recorder } from "../journal/recorder.js";
import type { JournalWriter } from "../journal/writer.js";
import { shield } from "../store/git-clean.js";
import { readInbox } from "../store/inbox.js";
import { prepareStateFolder, refuseUnlessFolder } from "../store/state-folder.js";
import type { Session } from "./launch.js";

const POLL_MS = 200;

/** Polls the inbox, and marks the journal as alive. Returns the way to look at once. */
export async function watchInbox(
  { control, defer }: Session,
  inbox: string,
  recorder: Recorder,
  writer: JournalWriter,
  checkRecord: () => Promise<void>,
): Promise<() => Promise<void>> {
  // A request to stop that is already waiting was meant for an earlier process.
  let reading = readInbox(inbox, recorder);
  await reading;
  const stop = (): void => control.cancel(aborted("stop", "Stopped by `agentloop stop`."));
  const read = (): Promise<void> => {
    reading = reading
      .then(checkRecord)
      .then(() => readInbox(inbox, recorder, { stop, answer: (text) => control.answer(text) }))
      .catch((error) => control.cancel(failure(error)));
    return reading;
  };
  const poll = setInterval(() => {
    writer.touch();
    void read();
  }, POLL_MS).unref();
  defer(() => {
    clearInterval(poll);
    return reading;
  });
  return read;
}

/** Writing into a folder that is still being removed would make the user's command fail. */
const SETTLE_MS = 1000;

/**
 * Returns a look at the state folder, to be taken often. What `git clean` removed is made again. A run whose record
 * was deleted can no longer be proven or undone, and its sandbox no longer guards that path, so it stops.
 */
export function watchRecord(
  { control, defer, runId }: Session,
  home: string,
  writer: JournalWriter,
): () => Promise<void> {
  const state = stateLayout(home);
  const { dir } = runLayout(home, runId);
  const countCleanable = (): number => [join(state.dir, ".gitignore"), state.worktrees].filter(existsSync).length;
  let present = countCleanable();
  let missedAt: number | undefined;
  // By now no command is left that could write there. This also covers a repository that was made during the run.
  defer(async () => {
    await prepareStateFolder(home);
    if (writer.isInPlace()) return;
    await refuseUnlessFolder(dir);
    await mkdir(dir, { recursive: true });
    await shield(home, dir);
    await writer.putBack();
  });
  return async () => {
    if (!writer.isInPlace()) {
      const detail = `The run's record in ${state.dir} was deleted while it worked, so its work can be neither proven nor undone. Your files are as it left them. Look them over, then start a new run.`;
      return control.cancel({ status: "failed", reason: "error", detail });
    }
    if (countCleanable() < present) {
      missedAt ??= performance.now();
      if (performance.now() - missedAt < SETTLE_MS) return;
      await prepareStateFolder(home).catch(() => {});
    }
    missedAt = undefined;
    present = countCleanable();
  };
}
