import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { ProviderError } from "../../providers/contract.js";
import { Timeout } from "../awake-time.js";
import { isDiskFull } from "../git/files.js";
import { CHECKPOINT_LOST, type Ending, INVALID_USAGE } from "../journal/result.js";
import { approves } from "../workflow/approval.js";

interface Question {
  takesAnyAnswer: boolean;
  /** A key that was pressed before then is no answer to it. */
  isPut: boolean;
  answer?: string;
}

/** The switches by which a run is stopped or paused from outside. They can be thrown before it has begun. */
export class RunControl {
  readonly #halt = new AbortController();
  readonly #cancel = new AbortController();
  #ending: Ending | undefined;
  #pause: AbortController | undefined;
  #question: Question | undefined;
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

  /** Whether the pause is for an approval. */
  get isAsking(): boolean {
    return this.#question !== undefined && this.paused;
  }

  /** Pauses for an approval, and gives the answer. `waitOut` calls `open` as it puts the question. */
  async ask(takesAnyAnswer: boolean, waitOut: (open: () => void) => Promise<void>): Promise<string | undefined> {
    const question: Question = { takesAnyAnswer, isPut: false };
    this.#question = question;
    this.pause();
    try {
      await waitOut(() => {
        question.isPut = true;
      });
      return question.answer;
    } finally {
      this.#question = undefined;
    }
  }

  /** Ends a pause, unless it is for a question that this does not answer. Returns whether it did. */
  answer(text: string): boolean {
    const question = this.isAsking ? this.#question : undefined;
    if (question && !(question.isPut && (question.takesAnyAnswer || approves(text)))) return false;
    if (question) question.answer = text;
    this.unpause();
    return true;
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

/** A timer that can stand still, as it also does while the machine sleeps. With no duration it never fires. */
export class Countdown {
  #timeout: Timeout | undefined;
  #heldAtMs: number | undefined;
  readonly #onZero: () => void;

  constructor(durationMs: number | undefined, onZero: () => void) {
    this.#onZero = onZero;
    this.#start(durationMs);
  }

  get remainingMs(): number | undefined {
    return this.#timeout?.remainingMs ?? this.#heldAtMs;
  }

  async standStill<T>(during: () => Promise<T>): Promise<T> {
    const remainingMs = this.#timeout?.remainingMs;
    this.#heldAtMs = this.remainingMs;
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

/** The ending for an error that reached the engine. */
export function failure(error: unknown): Ending {
  if (error instanceof ProviderError) return { status: "failed", reason: error.kind, detail: error.message };
  const { code, message = String(error) } = (error ?? {}) as NodeJS.ErrnoException;
  if (isDiskFull(error)) {
    const detail =
      "The disk is full. Free some space, then resume the run. `agentloop delete ID` removes an older run's record.";
    return { status: "failed", reason: "disk_full", detail };
  }
  // The workspace is too large for its first checkpoint, or that found another run in it, so nothing has run.
  if (code === "ETOOBIG" || code === "EOVERLAP") return { status: "failed", reason: INVALID_USAGE, detail: message };
  return { status: "failed", reason: code === "ENOCHECKPOINT" ? CHECKPOINT_LOST : "error", detail: message };
}
