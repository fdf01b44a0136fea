import { appendFile, mkdir, readdir, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Excerpt } from "./excerpt.js";

export const MAX_LOGS = 50;
export const MAX_LOG_BYTES = 2 * 1024 * 1024;
const SAVE_DELAY_MS = 20;
const REWRITE_DELAY_MS = 250;

/** Hands out numbered log files, and removes the oldest that are no longer written to. */
export class LogFolder {
  readonly #folder: string;
  readonly #open = new Set<number>();
  #numbers: Promise<number[]> | undefined;

  constructor(folder: string) {
    this.#folder = folder;
  }

  async create(source: Excerpt): Promise<Log> {
    this.#numbers ??= this.#existing();
    const numbers = await this.#numbers;
    const number = (numbers.at(-1) ?? 0) + 1;
    numbers.push(number);
    this.#open.add(number);
    const surplus = numbers.filter((old) => !this.#open.has(old)).slice(0, Math.max(0, numbers.length - MAX_LOGS));
    for (const old of surplus) numbers.splice(numbers.indexOf(old), 1);
    await Promise.all(surplus.map((old) => rm(this.#path(old), { force: true }).catch(() => {})));
    return new Log(this.#path(number), source, () => this.#open.delete(number));
  }

  #path(number: number): string {
    return join(this.#folder, `${number}.log`);
  }

  async #existing(): Promise<number[]> {
    await mkdir(this.#folder, { recursive: true }).catch(() => {});
    const names = await readdir(this.#folder).catch(() => []);
    const numbers = names.filter((name) => /^\d+\.log$/.test(name)).map((name) => Number.parseInt(name, 10));
    return numbers.sort((a, b) => a - b);
  }
}

/** Follows a command's output on disk. A file that would grow too large is replaced by the output's two ends. */
export class Log {
  readonly path: string;
  readonly #source: Excerpt;
  readonly #onClose: () => void;
  /** Undefined when the file must be written anew. */
  #unsaved: string | undefined;
  #bytes = 0;
  #timer: NodeJS.Timeout | undefined;
  #saving = Promise.resolve(true);

  constructor(path: string, source: Excerpt, onClose: () => void) {
    this.path = path;
    this.#source = source;
    this.#onClose = onClose;
  }

  append(text: string): void {
    this.#bytes += Buffer.byteLength(text);
    this.#unsaved = this.#unsaved === undefined || this.#bytes > MAX_LOG_BYTES ? undefined : this.#unsaved + text;
    this.#timer ??= setTimeout(() => this.save(), this.#unsaved === undefined ? REWRITE_DELAY_MS : SAVE_DELAY_MS);
  }

  /** False when the disk refused, which must not end the command. */
  save(): Promise<boolean> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const failed = (): boolean => {
      this.#unsaved = undefined;
      return false;
    };
    this.#saving = this.#saving.then(() => this.#write().then(() => true, failed));
    return this.#saving;
  }

  close(): Promise<boolean> {
    return this.save().finally(this.#onClose);
  }

  async #write(): Promise<void> {
    const unsaved = this.#unsaved;
    this.#unsaved = "";
    if (unsaved !== undefined) return unsaved ? appendFile(this.path, unsaved) : undefined;
    const text = this.#source.read();
    this.#bytes = Buffer.byteLength(text);
    await writeFile(`${this.path}.new`, text);
    await rename(`${this.path}.new`, this.path);
  }
}
