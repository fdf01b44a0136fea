import { once } from "node:events";
import { plain, toJson } from "./terminal/text.js";

export type OutputFormat = "text" | "json" | "stream-json";

/** Standard output in the chosen format. A reader that goes away is an event, never a crash. */
export class Output {
  readonly format: OutputFormat;
  readonly #closed = new AbortController();

  constructor(format: OutputFormat) {
    this.format = format;
    for (const stream of [process.stdout, process.stderr]) stream.on("error", () => this.#closed.abort());
  }

  get closed(): AbortSignal {
    return this.#closed.signal;
  }

  /** Prints `data` in the JSON formats, a list as one item a line in stream-json, and otherwise `text`. */
  print(data: unknown, text: string): void {
    if (this.format === "text") this.line(text);
    else for (const item of this.format === "stream-json" && Array.isArray(data) ? data : [data]) this.json(item);
  }

  line(text: string): void {
    if (text) process.stdout.write(`${plain(text)}\n`);
  }

  json(data: unknown): void {
    process.stdout.write(`${toJson(data)}\n`);
  }

  /** For people, whatever the format. */
  note(text: string): void {
    process.stderr.write(`${plain(text)}\n`);
  }

  /** Waits for a slow reader, so that output does not pile up in memory. */
  async drained(): Promise<void> {
    for (const stream of [process.stdout, process.stderr]) {
      if (stream.writableNeedDrain) await once(stream, "drain", { signal: this.closed }).catch(() => {});
    }
  }
}
