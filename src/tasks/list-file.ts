import { constants, type Stats } from "node:fs";
import { open, realpath } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { formatCount } from "../units.js";
import { UsageError } from "../usage-error.js";
import { isWithin } from "../workspace/disk.js";
import { writeAtomically } from "../workspace/files/atomic-write.js";
import type { TextEdit } from "./draft.js";
import { MOST_BYTES, MOST_LINES, tooMany } from "./limits.js";

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "windows-1252";

export interface ListFile {
  path: string;
  /** Without a byte-order mark, and with its own line ends. */
  text: string;
  /** The offset at which each line starts. */
  lineStarts: number[];
  /** False, with nothing written, when the file has changed since it was read. */
  edit(edits: TextEdit[]): Promise<boolean>;
}

/** A link may not lead out of the workspace or, for a list kept elsewhere, out of that list's folder. */
export async function followLinks(path: string, root: string): Promise<string> {
  const real = await realpath(path).catch((error) => refuseUnreadable(path, error));
  const home = isWithin(resolve(path), root) ? root : dirname(path);
  if (isWithin(real, await realpath(home))) return real;
  throw new UsageError(`${path} leads through a link to ${real}, outside ${home}. Give that path if you mean it.`);
}

export function refuseUnreadable(path: string, { code }: NodeJS.ErrnoException): never {
  if (code === "ENOENT" || code === "ENOTDIR") throw new UsageError(`${path} does not exist. Check the path.`);
  throw new UsageError(`${path} cannot be read (${code}). Check the path and its permissions.`);
}

export async function readListFile(path: string, root: string): Promise<ListFile> {
  const real = await followLinks(path, root);
  const { bytes, stats } = await readBytes(real);
  const { text, encoding } = decode(bytes);
  if (text.includes("\0")) throw new UsageError(`${path} is not text. Save it as UTF-8.`);
  const mark = text.startsWith("\uFEFF") ? 1 : 0;
  const body = text.slice(mark);

  async function edit(edits: TextEdit[]): Promise<boolean> {
    const parts: Buffer[] = [];
    let [offset, byte] = [0, 0];
    const skipTo = (end: number) => {
      byte += encode(text.slice(offset, end + mark), encoding).length;
      offset = end + mark;
      return byte;
    };
    for (const change of edits.toSorted((a, b) => a.start - b.start)) {
      parts.push(bytes.subarray(byte, skipTo(change.start)), encode(change.text, encoding));
      skipTo(change.end);
    }
    const edited = Buffer.concat([...parts, bytes.subarray(byte)]);
    return edited.equals(bytes) || replace(real, edited, stats);
  }

  return { path, text: body, lineStarts: findLineStarts(body, path), edit };
}

/** The number, from 1, of the line that holds `offset`. */
export function lineAt({ lineStarts }: ListFile, offset: number): number {
  let [low, high] = [0, lineStarts.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((lineStarts[middle] ?? 0) <= offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function linesOf({ text }: ListFile): string[] {
  return text.split(/\r\n?|\n/);
}

function findLineStarts(text: string, path: string): number[] {
  const starts = [0];
  for (const end of text.matchAll(/\r\n?|\n/g)) {
    if (starts.push(end.index + end[0].length) > MOST_LINES + 1) throw tooMany(path, MOST_LINES, "lines");
  }
  return starts;
}

async function readBytes(path: string): Promise<{ bytes: Buffer; stats: Stats }> {
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK).catch((error) =>
    refuseUnreadable(path, error),
  );
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw new UsageError(`${path} is not a plain file. Give a task list or a folder of tasks.`);
    if (stats.size > MOST_BYTES)
      throw new UsageError(`${path} is larger than ${formatCount(MOST_BYTES)} bytes. Split it into shorter lists.`);
    return { bytes: await file.readFile(), stats };
  } finally {
    await file.close();
  }
}

/** As decodeText, but nothing is dropped, so that every character can be traced to its bytes. */
function decode(bytes: Buffer): { text: string; encoding: Encoding } {
  const marks: Record<string, Encoding> = { fffe: "utf-16le", feff: "utf-16be" };
  const encoding = marks[bytes.toString("hex", 0, 2)] ?? "utf-8";
  try {
    return { text: new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes), encoding };
  } catch {
    return { text: new TextDecoder("windows-1252").decode(bytes), encoding: "windows-1252" };
  }
}

/** Edits are ASCII. For other Windows-1252 text only the length is right, which is all that is used. */
function encode(text: string, encoding: Encoding): Buffer {
  if (encoding === "utf-16be") return Buffer.from(text, "utf16le").swap16();
  return Buffer.from(text, encoding === "windows-1252" ? "latin1" : encoding);
}

async function replace(path: string, bytes: Buffer, read: Stats): Promise<boolean> {
  let isStale = false;
  try {
    await writeAtomically(path, bytes, (now) => {
      isStale = now?.ino !== read.ino || now.size !== read.size || now.ctimeMs !== read.ctimeMs;
      if (isStale) throw new Error("The file changed.");
    });
    return true;
  } catch (error) {
    if (isStale) return false;
    const { code, message } = error as NodeJS.ErrnoException;
    throw new UsageError(`${path} cannot be written (${code ?? message}). Check its permissions and the free space.`);
  }
}
