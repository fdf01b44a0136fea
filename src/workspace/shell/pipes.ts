import { randomUUID } from "node:crypto";
import { constants, open } from "node:fs";
import { Socket, type SocketConstructorOpts } from "node:net";
import { join } from "node:path";
import { StringDecoder } from "node:string_decoder";
import { promisify } from "node:util";
import { askProgram } from "../programs.js";

const DRAIN_TIMEOUT_MS = 5000;

/** A named pipe that carries one command's output at a time. */
export class Pipe {
  onText: (text: string) => void = () => {};
  isReusable = true;
  readonly path: string;
  readonly #socket: Socket;
  readonly #decoder = new StringDecoder("utf8");
  #draining: { marker: string; held: string; done(): void } | undefined;

  constructor(path: string, fd: number) {
    this.path = path;
    // One buffer for every read keeps memory flat however much is printed.
    const buffer = Buffer.allocUnsafeSlow(64 * 1024);
    const callback = (length: number): void => this.#read(this.#decoder.write(buffer.subarray(0, length)));
    this.#socket = new Socket({ fd, onread: { buffer, callback } } as SocketConstructorOpts);
    this.#socket.on("error", () => {
      this.isReusable = false;
    });
  }

  /** Resolves when all that was written so far has been read, though a background job may still be writing. */
  drain(): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(timer);
        this.#draining = undefined;
        resolve();
      };
      const timer = setTimeout(() => setImmediate(giveUp), DRAIN_TIMEOUT_MS);
      const draining = { marker: randomUUID(), held: "", done };
      // Another reader of the pipe can swallow the marker.
      const giveUp = (): void => {
        if (this.#draining !== draining) return;
        this.isReusable = false;
        this.onText(draining.held);
        done();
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
    if (!draining) return void this.onText(chunk);
    const text = draining.held + chunk;
    if (text.includes(draining.marker)) {
      this.onText(text.replace(draining.marker, ""));
      return void draining.done();
    }
    draining.held = text.slice(-draining.marker.length);
    this.onText(text.slice(0, -draining.marker.length));
  }
}

/** Pipes are made outside the sandbox, in a folder that is read-only inside it, and used again once free. */
export class PipePool {
  readonly #folder: string;
  readonly #free: Pipe[] = [];

  constructor(folder: string) {
    this.#folder = folder;
  }

  async take(): Promise<Pipe> {
    const pipe = this.#free.pop();
    if (pipe) return pipe;
    const path = join(this.#folder, `pipe-${randomUUID()}`);
    const env = { PATH: "/usr/bin:/bin:/run/current-system/sw/bin" };
    const { failure } = await askProgram("mkfifo", [path], { env });
    if (failure) throw new Error(`No pipe could be made for the command's output: ${failure}`);
    return new Pipe(path, await promisify(open)(path, constants.O_RDWR | constants.O_NONBLOCK));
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
