import { constants } from "node:fs";
import { open, stat } from "node:fs/promises";
import { formatCount } from "./units.js";
import { UsageError } from "./usage-error.js";

/** Reads a file of the user's as text. Undefined when there is none. */
export async function readTextFile(path: string, mostBytes: number): Promise<string | undefined> {
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK).catch((error: NodeJS.ErrnoException) => {
    if (["ENOENT", "ENOTDIR", "ENAMETOOLONG"].includes(error.code ?? "")) return undefined;
    throw new UsageError(`${path} cannot be read (${error.code}). Check its permissions.`);
  });
  if (!file) return undefined;
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw new UsageError(`${path} is not a plain file.`);
    if (stats.size > mostBytes)
      throw new UsageError(`${path} is larger than ${formatCount(mostBytes)} bytes. Shorten it.`);
    return decodeText(await file.readFile(), path);
  } finally {
    await file.close();
  }
}

/** UTF-8, UTF-16 with its mark as Windows saves it, or else Windows-1252. Line ends become "\n". */
export function decodeText(bytes: Buffer, source: string): string {
  const marked = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)];
  let text: string;
  try {
    text = new TextDecoder(marked ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
  }
  if (text.includes("\0")) throw new UsageError(`${source} is not text. Give it as UTF-8 text.`);
  return text.replace(/\r\n?/g, "\n");
}

export async function firstFile(paths: readonly string[]): Promise<string | undefined> {
  for (const path of paths) if ((await stat(path).catch(() => undefined))?.isFile()) return path;
  return undefined;
}

/** Text as an editor may have saved it, without its byte-order mark, carriage returns and outer blank lines. */
export function cleanText(text: string): string {
  return text.replace(/\r\n?/g, "\n").trim();
}
