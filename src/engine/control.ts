import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Ending } from "../journal/result.js";
import type { Overseer } from "./overseer.js";

/** The switches by which a run is stopped or paused from outside. They can be thrown before it has begun. */
export class RunControl {
  overseer: Overseer | undefined;
  readonly #halt = new AbortController();
  readonly #cancel = new AbortController();
  #ending: Ending | undefined;
  #pause: AbortController | undefined;
  /** A person is at the keyboard, so a step that needs approval pauses the run instead of ending it. */
  isAttended = false;

  constructor() {
    // Parallel tool calls and checks each listen while they run.
    setMaxListeners(0, this.#halt.signal, this.#cancel.signal);
  }

  /** Fires at any stop: nothing new starts, and waits end. */
  get halted(): AbortSignal {
    return this.#halt.signal;
  }

  /** Fires when what is under way must end too. */
  get cancelled(): AbortSignal {
    return this.#cancel.signal;
  }

  /** The first reason given. */
  get ending(): Ending | undefined {
    return this.#ending;
  }

  get paused(): boolean {
    return this.#pause !== undefined;
  }

  /** Lets the request, call or check under way finish. */
  halt(ending: Ending): void {
    this.#ending ??= ending;
    this.#halt.abort();
    this.unpause();
  }

  cancel(ending: Ending): void {
    this.halt(ending);
    this.#cancel.abort();
  }

  pause(): void {
    if (!this.#ending) this.#pause ??= new AbortController();
  }

  unpause(): void {
    this.#pause?.abort();
    this.#pause = undefined;
  }

  async untilUnpaused(): Promise<void> {
    // A timer, where a bare promise would let the process exit.
    while (this.#pause) await wait(3_600_000, this.#pause.signal);
  }
}

/** Ends early, and quietly, when the signal fires. */
export async function wait(ms: number, signal: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => {});
}

export function aborted(reason: string, detail: string): Ending {
  return { status: "aborted", reason, detail };
}
