/** A timer that can stand still. With no duration it never fires. */
export class Countdown {
  #remainingMs: number | undefined;
  #startedAt = 0;
  #timer: NodeJS.Timeout | undefined;
  readonly #onZero: () => void;

  constructor(durationMs: number | undefined, onZero: () => void) {
    this.#remainingMs = durationMs;
    this.#onZero = onZero;
    this.#start();
  }

  async standStill<T>(during: () => Promise<T>): Promise<T> {
    this.stop();
    if (this.#remainingMs !== undefined) this.#remainingMs -= performance.now() - this.#startedAt;
    try {
      return await during();
    } finally {
      this.#start();
    }
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #start(): void {
    if (this.#remainingMs === undefined) return;
    this.#startedAt = performance.now();
    this.#timer = setTimeout(this.#onZero, Math.max(0, this.#remainingMs));
  }
}
