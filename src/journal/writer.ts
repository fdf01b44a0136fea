import { appendFileSync, constants, fstatSync, lstatSync } from "node:fs";
import { type FileHandle, open, rm, writeFile } from "node:fs/promises";
import type { JournalEvent } from "./events.js";

const { O_APPEND, O_CREAT, O_NOFOLLOW, O_RDWR } = constants;

/** Appends in order and in batches. After a failed write it writes no more, so at worst the last line is torn. */
export class JournalWriter {
  readonly #file: FileHandle;
  readonly #path: string;
  #queued = "";
  #written: Promise<void> = Promise.resolve();
  #failure: Error | undefined;

  private constructor(file: FileHandle, path: string) {
    this.#file = file;
    this.#path = path;
  }

  /** Opens the journal to go on from `offset`, dropping a torn line after it. */
  static async open(path: string, offset = 0): Promise<JournalWriter> {
    const file = await open(path, O_RDWR | O_APPEND | O_CREAT | O_NOFOLLOW, 0o600);
    try {
      if (offset > 0) {
        await file.truncate(offset);
        const { buffer } = await file.read(Buffer.alloc(1), 0, 1, offset - 1);
        if (buffer.toString() !== "\n") await file.appendFile("\n");
      }
      return new JournalWriter(file, path);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** Returns the length of the line. */
  append(event: JournalEvent): number {
    const line = `${JSON.stringify(event)}\n`;
    // A write to the page cache takes less time than a trip to the thread pool.
    if (this.#queued === "") this.#then(() => appendFileSync(this.#file.fd, this.#takeQueued()));
    this.#queued += line;
    return line.length;
  }

  /** Resolves once all that was appended would survive a kill. Rejects if any of it could not be written. */
  async flush(): Promise<void> {
    await this.#written;
    if (this.#failure) throw this.#failure;
  }

  /** Like `flush`, and it would survive a power cut too. */
  sync(): Promise<void> {
    this.#then(() => this.#file.datasync());
    return this.flush();
  }

  /** Marks the run as alive now, so that after a kill its edits can be told from later ones. */
  touch(): void {
    this.#written = this.#written.then(() => this.#file.utimes(new Date(), new Date())).catch(() => {});
  }

  /** False once the file was deleted or replaced, after which no reader sees what is appended. */
  isInPlace(): boolean {
    try {
      return lstatSync(this.#path).ino === fstatSync(this.#file.fd).ino;
    } catch (error) {
      return !["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "");
    }
  }

  /** Copies a deleted journal, which is still open here, back to its path. Call it after the last event. */
  async putBack(): Promise<void> {
    await this.#written;
    await rm(this.#path, { force: true, recursive: true });
    const content = this.#file.createReadStream({ start: 0, autoClose: false });
    await writeFile(this.#path, content, { flag: "wx", mode: 0o600 });
  }

  async close(): Promise<void> {
    await this.#written;
    await this.#file.close();
  }

  #takeQueued(): string {
    const text = this.#queued;
    this.#queued = "";
    return text;
  }

  #then(write: () => Promise<void> | void): void {
    this.#written = this.#written
      .then(() => (this.#failure ? undefined : write()))
      .catch((error: Error) => {
        this.#failure = error;
      });
  }
}
