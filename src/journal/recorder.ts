import { LONGEST_TICK_MS } from "../awake-time.js";
import type { Fact, JournalEvent } from "./events.js";
import type { EventFeed } from "./feed.js";
import type { SecretKeeper } from "./references.js";
import { type RunState, reduce } from "./state.js";
import type { JournalWriter } from "./writer.js";

/** The one way by which anything that happens in a run is made known. */
export interface Recorder {
  readonly state: RunState;
  emit(scope: string, fact: Fact): void;
  /** Live text, already masked. It is not journaled. */
  emitText(scope: string, text: string): void;
  flush(): Promise<void>;
  sync(): Promise<void>;
  /** For deadlines: a time that stands still during sleep. */
  awakeMs(): number;
  /** For comparing with times in the state: the wall clock, as if it had not gone back since the last event. */
  now(): number;
}

interface RecorderParts {
  runId: string;
  /** Absent for a new run, whose first fact is run.started. */
  state?: RunState;
  writer: JournalWriter;
  feed?: EventFeed;
  keeper?: SecretKeeper;
  awakeMs?(): number;
  onEvent?(event: JournalEvent, state: RunState): void;
}

const DELTA_OVERHEAD = 100;

export function createRecorder(parts: RecorderParts): Recorder {
  const { runId, writer, feed, keeper, onEvent, awakeMs = () => performance.now() } = parts;
  let { state } = parts;
  let last: { at: number; awakeMs: number } | undefined;

  function readClocks(): { at: string; clockJumpMs?: number } {
    const [before, now] = [last, { at: Date.now(), awakeMs: awakeMs() }];
    last = now;
    const clockJumpMs = before ? Math.round(now.at - before.at - (now.awakeMs - before.awakeMs)) : 0;
    return { at: new Date(now.at).toISOString(), ...(Math.abs(clockJumpMs) > LONGEST_TICK_MS / 2 && { clockJumpMs }) };
  }

  return {
    get state(): RunState {
      if (!state) throw new Error("The run has not started.");
      return state;
    },
    emit(scope, fact) {
      const stamp = { runId, scope, ...readClocks(), seq: (state?.seq ?? 0) + 1 };
      const event: JournalEvent = { ...fact, ...stamp };
      // The run goes on with the real text, since a mask in a tool call would end up in a file.
      state = reduce(state, event);
      const { masked, references } = keeper?.mask(fact) ?? { masked: fact };
      const shown = { ...masked, ...stamp };
      const size = writer.append(references ? Object.assign({}, shown, { references }) : shown);
      feed?.publish(shown, size);
      onEvent?.(event, state);
    },
    emitText(scope, text) {
      const at = new Date().toISOString();
      if (text) feed?.publish({ type: "text.delta", text, runId, scope, at }, text.length + DELTA_OVERHEAD);
    },
    flush: () => writer.flush(),
    sync: () => writer.sync(),
    awakeMs,
    now: () => Math.max(Date.now(), last ? Math.floor(last.at + awakeMs() - last.awakeMs) : 0),
  };
}
