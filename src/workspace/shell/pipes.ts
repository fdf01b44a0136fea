import { randomUUID } from "node:crypto";
import { constants, open } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { askProgram, SYSTEM_PATH } from "../programs.js";
import { NotifiedReader, type PipeReader, PollingReader } from "./pipe-readers.js";

/** A named pipe that carries one command's output at a time. */
export class Pipe {
  onText: (text: string) => void = () => {};
  isReusable = true;
  readonly path: string;
  readonly #reader: PipeReader;
  readonly #onClose: (() => void) | undefined;

  constructor(path: string, fd: number, onClose?: () => void) {
    this.path = path;
    this.#onClose = onClose;
    const Reader = process.platform === "linux" ? NotifiedReader : PollingReader;
    this.#reader = new Reader(fd, (text) => this.onText(text));
  }

  /** Resolves when all that was written so far has been read, though a background job may still be writing. */
  async drain(): Promise<void> {
    if (!(await this.#reader.drain())) this.isReusable = false;
  }

  close(): void {
    this.#reader.close();
    this.#onClose?.();
  }
}

/** Pipes are made outside the sandbox, in a folder that is read-only inside it, and used again once free. */
export class PipePool {
  readonly #folder: string;
  readonly #outliveRun: boolean;
  readonly #free: Pipe[] = [];

  /** With `outliveRun`, a pipe can still be written after the runtime has closed it, or died. */
  constructor(folder: string, outliveRun = false) {
    this.#folder = folder;
    this.#outliveRun = outliveRun;
  }

  async take(): Promise<Pipe> {
    const pipe = this.#free.pop();
    if (pipe) return pipe;
    const path = join(this.#folder, `pipe-${randomUUID()}`);
    const { failure } = await askProgram("mkfifo", [path], { env: { PATH: SYSTEM_PATH } });
    if (failure) throw new Error(`No pipe could be made for the command's output: ${failure}`);
    const fd = await promisify(open)(path, constants.O_RDWR | constants.O_NONBLOCK);
    const handOver = this.#outliveRun ? await (await import("./next-reader.js")).startNextReader(path) : undefined;
    return new Pipe(path, fd, handOver);
  }

  release(pipe: Pipe): void {
    pipe.onText = () => {};
    if (pipe.isReusable) this.#free.push(pipe);
    else pipe.close();
  }

  close(): void {
    for (const pipe of this.#free.splice(0)) pipe.close();
  }
}
