import { field, readIndex, readUint32 } from "../git/index-format.js";
import type { RawPath } from "../git/paths.js";
import { type FileRecord, hashBytes } from "./record.js";

/**
 * The entries of an index, left in its text, with edits kept on the side. Putting 50,000 paths in a Map would cost more
 * than git takes to look at all their files.
 */
export class FileTable {
  /** The size of all files, before any edits. */
  readonly bytes: number;
  /** Where the entries end in the text. */
  readonly end: number;
  readonly #text: string;
  readonly #starts: number[] = [];
  readonly #paths: RawPath[] = [];
  readonly #edits = new Map<RawPath, FileRecord | undefined>();

  constructor(text = "") {
    let bytes = 0;
    this.#text = text;
    this.end = readIndex(text, hashBytes, (path, at) => {
      this.#starts.push(at);
      this.#paths.push(path);
      bytes += readUint32(text, at + field.size);
    });
    this.bytes = bytes;
  }

  /** Sorted, and before any edits. */
  get paths(): readonly RawPath[] {
    return this.#paths;
  }

  get(path: RawPath): FileRecord | undefined {
    if (this.#edits.has(path)) return this.#edits.get(path);
    const position = this.#locate(path);
    return this.#paths[position] === path ? this.#slice(position, position + 1) : undefined;
  }

  has(path: RawPath): boolean {
    return this.get(path) !== undefined;
  }

  /** Undefined removes the entry. */
  set(path: RawPath, record: FileRecord | undefined): void {
    this.#edits.set(path, record);
  }

  /** How `sorted`, which may repeat a path, differs from `paths`. */
  compare(sorted: readonly RawPath[]): { added: RawPath[]; removed: RawPath[] } {
    const added: RawPath[] = [];
    const removed: RawPath[] = [];
    let position = 0;
    for (const path of sorted) {
      let own = this.#paths[position];
      for (; own !== undefined && own !== path && own < path; own = this.#paths[++position]) removed.push(own);
      if (own === path) position++;
      else if (this.#paths[position - 1] !== path) added.push(path);
    }
    return { added, removed: removed.concat(this.#paths.slice(position)) };
  }

  /** All entries, with the edits applied. */
  serialize(): { count: number; text: string } {
    const parts: string[] = [];
    let count = this.#paths.length;
    let copied = 0;
    for (const path of [...this.#edits.keys()].sort()) {
      const position = this.#locate(path);
      const record = this.#edits.get(path);
      const replaced = this.#paths[position] === path ? 1 : 0;
      parts.push(this.#slice(copied, position), record ?? "");
      count += (record ? 1 : 0) - replaced;
      copied = position + replaced;
    }
    parts.push(this.#slice(copied, this.#paths.length));
    return { count, text: parts.join("") };
  }

  #slice(from: number, to: number): string {
    return this.#text.slice(this.#starts[from] ?? this.end, this.#starts[to] ?? this.end);
  }

  /** Where `path` is, or would go. */
  #locate(path: RawPath): number {
    let low = 0;
    for (let high = this.#paths.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((this.#paths[middle] as RawPath) < path) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
