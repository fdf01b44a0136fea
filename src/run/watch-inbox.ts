import { aborted } from "../engine/control.js";
import { failure } from "../engine/failure.js";
import type { Recorder } from "../journal/recorder.js";
import type { JournalWriter } from "../journal/writer.js";
import { readInbox } from "../store/inbox.js";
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
