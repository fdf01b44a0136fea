import type { RunEvent } from "./events.js";
import { type JournalPosition, readJournal } from "./reader.js";

const RECENT_CHARS = 128 * 1024;
const RECENT_MINIMUM = 16;

interface JournalSource {
  path: string;
  /** Where this process's events begin. */
  from: JournalPosition;
  flush(): Promise<void>;
}

/** Hands a run's events to any number of readers. It keeps only the latest: a reader that lags catches up from disk. */
export class EventFeed implements AsyncIterable<RunEvent> {
  readonly #recent: { event: RunEvent; size: number }[] = [];
  #recentSize = 0;
  #dropped = 0;
  #lastDroppedSeq = 0;
  #source: JournalSource | undefined;
  #closed = false;
  #waiting: (() => void)[] = [];

  readFrom(source: JournalSource): void {
    this.#source = source;
  }

  publish(event: RunEvent, size: number): void {
    this.#recent.push({ event, size });
    this.#recentSize += size;
    while (this.#recentSize > RECENT_CHARS && this.#recent.length > RECENT_MINIMUM) this.#dropOldest();
    this.#wake();
  }

  close(): void {
    this.#closed = true;
    this.#wake();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<RunEvent> {
    let index = 0;
    let seq = 0;
    let position: JournalPosition | undefined;
    for (;;) {
      if (index < this.#dropped && this.#source) {
        const until = this.#lastDroppedSeq;
        index = this.#dropped;
        // What could not be written is gone, and the run reports that itself.
        await this.#source.flush().catch(() => {});
        for await (const entry of readJournal(this.#source.path, position ?? this.#source.from)) {
          if (entry.event.seq > until) break;
          position = entry.position;
          if (entry.event.seq > seq) yield entry.event;
        }
        seq = Math.max(seq, until);
        continue;
      }
      const event = this.#recent[index - this.#dropped]?.event;
      if (event) {
        index++;
        if ("seq" in event) seq = event.seq;
        yield event;
      } else if (this.#closed) return;
      else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    }
  }

  #dropOldest(): void {
    const oldest = this.#recent.shift();
    if (!oldest) return;
    this.#recentSize -= oldest.size;
    this.#dropped++;
    if ("seq" in oldest.event) this.#lastDroppedSeq = oldest.event.seq;
  }

  #wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
