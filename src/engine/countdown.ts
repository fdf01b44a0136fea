import { Timeout } from "../awake-time.js";

/** A timer that can stand still, as it also does while the machine sleeps. With no duration it never fires. */
export class Countdown {
  #timeout: Timeout | undefined;
  readonly #onZero: () => void;

  constructor(durationMs: number | undefined, onZero: () => void) {
    this.#onZero = onZero;
    this.#start(durationMs);
  }

  async standStill<T>(during: () => Promise<T>): Promise<T> {
    const remainingMs = this.#timeout?.remainingMs;
    this.stop();
    try {
      return await during();
    } finally {
      this.#start(remainingMs);
    }
  }

  stop(): void {
    this.#timeout?.clear();
    this.#timeout = undefined;
  }

  #start(ms: number | undefined): void {
    if (ms !== undefined) this.#timeout = new Timeout(ms, this.#onZero);
  }
}
