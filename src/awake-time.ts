// Time in which this process could work. A machine's sleep moves the wall clock, and a stopped process or a paused
// virtual machine moves Node's timers too, so neither can tell that something took too long.

const TICK_MS = 250;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** A tick that comes later than this was missed, and not merely delayed. */
export const LONGEST_TICK_MS = 1000;

/** Counts from its creation. It keeps no process alive, but must be stopped. */
export class Stopwatch {
  /** How many gaps it has left out. */
  gaps = 0;
  #countedMs = 0;
  #readAt = performance.now();
  #cpuMs = cpuMs();
  readonly #ticker = setInterval(() => this.elapsedMs(), TICK_MS).unref();

  elapsedMs(): number {
    const [now, cpu] = [performance.now(), cpuMs()];
    const gap = now - this.#readAt;
    if (gap > LONGEST_TICK_MS) this.gaps++;
    // Ticks are also missed while the process computes, and that time counts.
    this.#countedMs += gap <= LONGEST_TICK_MS ? gap : Math.min(gap, TICK_MS + cpu - this.#cpuMs);
    [this.#readAt, this.#cpuMs] = [now, cpu];
    return this.#countedMs;
  }

  stop(): void {
    clearInterval(this.#ticker);
  }
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Like `setTimeout`, in time that a Stopwatch counts. */
export class Timeout {
  readonly #watch = new Stopwatch();
  readonly #limitMs: number;
  readonly #onTimeout: () => void;
  #dueMs: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(limitMs: number, onTimeout: () => void) {
    this.#limitMs = this.#dueMs = limitMs;
    this.#onTimeout = onTimeout;
    this.#wait(limitMs);
  }

  get remainingMs(): number {
    return this.#dueMs - this.#watch.elapsedMs();
  }

  /** Allows the whole time again. */
  refresh(): void {
    this.#dueMs = this.#watch.elapsedMs() + this.#limitMs;
    if (this.#timer) this.#wait(this.#limitMs);
  }

  clear(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#watch.stop();
  }

  #wait(ms: number): void {
    const { gaps } = this.#watch;
    const look = (): void => {
      if (this.#timer !== timer) return;
      const { remainingMs } = this;
      const isEarly = ms > LONGEST_TIMER_MS || this.#watch.gaps > gaps;
      if (isEarly && remainingMs > 0) this.#wait(remainingMs);
      else {
        this.clear();
        this.#onTimeout();
      }
    };
    clearTimeout(this.#timer);
    // Timers run before input is read, and what arrived meanwhile must come first.
    const timer = setTimeout(() => setImmediate(look), Math.max(0, Math.min(Math.ceil(ms), LONGEST_TIMER_MS)));
    this.#timer = timer;
  }
}

/** Runs `work` with a signal that fires when the time is up. */
export async function withTimeout<T>(limitMs: number, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const timeout = new Timeout(limitMs, () => controller.abort(new DOMException("The time ran out.", "TimeoutError")));
  try {
    return await work(controller.signal);
  } finally {
    timeout.clear();
  }
}
