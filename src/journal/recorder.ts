import type { Fact, JournalEvent } from "./events.js";
import type { EventFeed } from "./feed.js";
import { type RunState, reduce } from "./state.js";
import type { JournalWriter } from "./writer.js";

/** The one way by which anything that happens in a run is made known. */
export interface Recorder {
  readonly state: RunState;
  emit(scope: string, fact: Fact): void;
  /** Live text, already masked. It is not journaled. */
  emitText(scope: string, text: string): void;
  /** Hears each later fact as soon as it is recorded. */
  listen(listener: (event: JournalEvent) => void): void;
  flush(): Promise<void>;
  sync(): Promise<void>;
}

interface RecorderParts {
  runId: string;
  /** Absent for a new run, whose first fact is run.started. */
  state?: RunState;
  writer: JournalWriter;
  feed?: EventFeed;
  mask?(text: string): string;
  onEvent?(event: JournalEvent, state: RunState): void;
}

const DELTA_OVERHEAD = 100;

export function createRecorder({ runId, state, writer, feed, mask, onEvent }: RecorderParts): Recorder {
  const listeners: ((event: JournalEvent) => void)[] = [];
  const stamp = (scope: string) => ({ runId, scope, at: new Date().toISOString() });
  return {
    get state(): RunState {
      if (!state) throw new Error("The run has not started.");
      return state;
    },
    emit(scope, fact) {
      const seq = (state?.seq ?? 0) + 1;
      const event: JournalEvent = { ...fact, ...stamp(scope), seq };
      // The run goes on with the real text, since a mask in a tool call would end up in a file.
      state = reduce(state, event);
      onEvent?.(event, state);
      const masked = { ...(mask ? maskStrings(fact, mask) : fact), ...stamp(scope), at: event.at, seq };
      const size = writer.append(masked);
      feed?.publish(masked, size);
      for (const listener of listeners) listener(event);
    },
    emitText(scope, text) {
      if (text) feed?.publish({ type: "text.delta", text, ...stamp(scope) }, text.length + DELTA_OVERHEAD);
    },
    listen: (listener) => listeners.push(listener),
    flush: () => writer.flush(),
    sync: () => writer.sync(),
  };
}

/** Names that the runtime wrote and reads back. A secret that happens to equal one must not break the journal. */
const STRUCTURAL_KEYS = new Set([
  "type",
  "role",
  "kind",
  "status",
  "outcome",
  "cause",
  "stop",
  "commit",
  "tree",
  "level",
  "results",
  "purpose",
  "part",
]);

/** A deep copy with every text masked. */
export function maskStrings<T>(value: T, mask: (text: string) => string, within?: "input" | "opaque"): T {
  // Signatures and encrypted reasoning have no spaces, and must go back to the provider unchanged.
  if (typeof value === "string") return (within === "opaque" && !/\s/.test(value) ? value : mask(value)) as T;
  if (Array.isArray(value)) return value.map((item) => maskStrings(item, mask, within)) as T;
  if (value === null || typeof value !== "object") return value;
  const entries = Object.entries(value).map(([key, item]) => {
    // Base64 may by chance look like a key, and a mask would ruin the image.
    if (!within && (STRUCTURAL_KEYS.has(key) || (key === "data" && "mediaType" in value))) return [key, item];
    return [key, maskStrings(item, mask, within ?? (key === "input" || key === "opaque" ? key : undefined))];
  });
  return Object.fromEntries(entries);
}
