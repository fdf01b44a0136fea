import type { MaskStream } from "../secrets.js";
import { Excerpt } from "./excerpt.js";
import type { Log, LogFolder } from "./logs.js";
import { looksBinary, plainTextStream } from "./plain-text.js";

const SHOWN_BYTES = 16_000;
const BINARY_HALF = 300;
const KEPT_HALF = 512 * 1024;

/** One command's output. It is cleaned, then masked, and only then cut or saved, so no cut can split a secret. */
export class Output {
  readonly #plain = plainTextStream();
  readonly #kept = new Excerpt(KEPT_HALF);
  readonly #mask: MaskStream;
  readonly #logs: LogFolder;
  readonly #half: number;
  #log: Log | undefined;

  constructor(mask: MaskStream, logs: LogFolder, shownBytes = SHOWN_BYTES) {
    this.#half = shownBytes / 2;
    this.#mask = mask;
    this.#logs = logs;
  }

  write(chunk: string): void {
    this.#keep(this.#mask.push(this.#plain.push(chunk)));
  }

  /** A process that was killed may have stopped in the middle of a secret. */
  async end(wasKilled: boolean): Promise<void> {
    this.#keep(this.#mask.push(this.#plain.flush()));
    this.#keep(wasKilled ? this.#mask.peek() : this.#mask.flush());
    if (this.#kept.bytes > 2 * this.#half) this.#log ??= await this.#logs.create(this.#kept);
    if (!(await this.#log?.close())) this.#log = undefined;
  }

  /** Keeps a copy on disk from now on, and returns its path. */
  async follow(): Promise<string> {
    this.#log ??= await this.#logs.create(this.#kept);
    await this.#log.save();
    return this.#log.path;
  }

  summary(): string {
    const text = this.#kept.read(this.#half, this.#log ? `; more is in ${this.#log.path}` : "");
    return looksBinary(text) ? `[This output is not text.]\n${this.#kept.read(BINARY_HALF)}` : text;
  }

  /** The summary of output that has not ended. */
  summarySoFar(): string {
    return this.summary() + this.#mask.peek();
  }

  #keep(text: string): void {
    this.#kept.append(text);
    this.#log?.append(text);
  }
}
