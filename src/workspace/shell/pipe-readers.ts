// Two ways to read a named pipe. Each owns its descriptor, which is open for reading and writing and never blocks.
import { randomUUID } from "node:crypto";
import { closeSync, readSync } from "node:fs";
import { Socket, type SocketConstructorOpts } from "node:net";
import { StringDecoder } from "node:string_decoder";
import { orUndefined } from "../disk.js";

const BUFFER_BYTES = 64 * 1024;
const DRAIN_TIMEOUT_MS = 5000;
/** More than any pipe holds. */
const MOST_HELD_BYTES = 1024 * 1024;
/** A writer that was waiting needs a moment to fill the pipe again, and a timer for every 8 kB would slow it down. */
const EAGER_MS = 2;
const LONGEST_PAUSE_MS = 25;

export interface PipeReader {
  /**
   * Resolves when all that was written so far has been read, though a background job may still be writing. False if
   * that is not certain.
   */
  drain(): Promise<boolean>;
  close(): void;
}

/** Reads when the system says that there is something. */
export class NotifiedReader implements PipeReader {
  readonly #onText: (text: string) => void;
  readonly #socket: Socket;
  #draining: { marker: string; held: string; done(isWhole: boolean): void } | undefined;

  constructor(fd: number, onText: (text: string) => void) {
    this.#onText = onText;
    // One buffer for every read keeps memory flat however much is printed.
    const buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
    const decoder = new StringDecoder("utf8");
    const callback = (length: number): void => this.#read(decoder.write(buffer.subarray(0, length)));
    this.#socket = new Socket({ fd, onread: { buffer, callback } } as SocketConstructorOpts);
    // The next drain fails, and tells.
    this.#socket.on("error", () => {});
  }

  drain(): Promise<boolean> {
    return new Promise((resolve) => {
      const done = (isWhole: boolean): void => {
        clearTimeout(timer);
        this.#draining = undefined;
        resolve(isWhole);
      };
      const timer = setTimeout(() => setImmediate(giveUp), DRAIN_TIMEOUT_MS);
      const draining = { marker: randomUUID(), held: "", done };
      // Another reader of the pipe can swallow the marker.
      const giveUp = (): void => {
        if (this.#draining !== draining) return;
        this.#onText(draining.held);
        done(false);
      };
      this.#draining = draining;
      this.#socket.write(draining.marker);
    });
  }

  close(): void {
    this.#socket.destroy();
  }

  #read(chunk: string): void {
    const draining = this.#draining;
    if (!draining) return void this.#onText(chunk);
    const text = draining.held + chunk;
    if (text.includes(draining.marker)) {
      this.#onText(text.replace(draining.marker, ""));
      return void draining.done(true);
    }
    draining.held = text.slice(-draining.marker.length);
    this.#onText(text.slice(0, -draining.marker.length));
  }
}

/**
 * Looks by itself, and never writes. macOS tells a reader of a write only once that has returned, which a write of
 * more than the pipe's 8 kB does only after a read (`fifo_write` in XNU).
 */
export class PollingReader implements PipeReader {
  readonly #fd: number;
  readonly #onText: (text: string) => void;
  readonly #buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  readonly #decoder = new StringDecoder("utf8");
  #busyAt = performance.now();
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(fd: number, onText: (text: string) => void) {
    this.#fd = fd;
    this.#onText = onText;
    this.#poll();
  }

  async drain(): Promise<boolean> {
    for (let total = 0, length = 1; length > 0 && total < MOST_HELD_BYTES; total += length) length = this.#read();
    return true;
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearTimeout(this.#timer);
    closeSync(this.#fd);
  }

  readonly #poll = (): void => {
    if (this.#isClosed) return;
    // Only a large read shows a writer that may be waiting. A job that prints line by line must not keep a core busy.
    if (this.#read() >= 4096) this.#busyAt = performance.now();
    const quietMs = performance.now() - this.#busyAt;
    if (quietMs < EAGER_MS) setImmediate(this.#poll);
    else this.#timer = setTimeout(this.#poll, Math.min(quietMs / 4, LONGEST_PAUSE_MS));
  };

  /** An empty pipe answers with an error. */
  #read(): number {
    const length = this.#isClosed ? 0 : (orUndefined(() => readSync(this.#fd, this.#buffer)) ?? 0);
    if (length > 0) this.#onText(this.#decoder.write(this.#buffer.subarray(0, length)));
    return length;
  }
}
