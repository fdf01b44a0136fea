import { randomUUID } from "node:crypto";
import {
  constants as fileModes,
  type PathLike,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { constants } from "node:os";
import { errorCode, orUndefined } from "../workspace/disk.js";

const SMALL_BYTES = 64 * 1024;

/** For `catch`: a path that is not there gives undefined, and any other failure stays one. */
export function ignoreMissing(error: unknown): undefined {
  if (errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR") return undefined;
  throw error;
}

/** Node has no name for a full quota, and git has words of its own. */
export function isDiskFull(error: unknown): boolean {
  const { code = "", errno, message = "" } = (error ?? {}) as NodeJS.ErrnoException;
  if (["ENOSPC", "EDQUOT", "EFBIG"].includes(code) || errno === -constants.errno.EDQUOT) return true;
  return /no space left on device|dis[ck] quota exceeded|: quota exceeded|out of diskspace/i.test(message);
}

/** One character for each byte. Empty for anything but a readable, ordinary file: a FIFO would block for ever. */
export async function readIfPlain(path: PathLike, maxBytes = 4 * 2 ** 20): Promise<string> {
  const stats = orUndefined(() => statSync(path, { throwIfNoEntry: false }));
  if (!stats?.isFile() || stats.size > maxBytes) return "";
  if (stats.size > SMALL_BYTES) return (await readFile(path).catch(() => Buffer.alloc(0))).toString("latin1");
  // It may have become a FIFO since.
  const flag = (fileModes.O_RDONLY | fileModes.O_NONBLOCK) as unknown as string;
  return orUndefined(() => readFileSync(path, { flag, encoding: "latin1" })) ?? "";
}

export async function replaceFile(path: string, content: string | Buffer[]): Promise<void> {
  const temporary = `${path}.${randomUUID()}`;
  const bytes = typeof content === "string" ? Buffer.from(content) : Buffer.concat(content);
  try {
    if (bytes.length > SMALL_BYTES) await writeFile(temporary, bytes, { flag: "wx" });
    else writeFileSync(temporary, bytes, { flag: "wx" });
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
  renameSync(temporary, path);
}

/** Like `Promise.all` over `map`, with at most `limit` calls under way. */
export async function mapLimited<Item, Result>(
  items: readonly Item[],
  limit: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const queue = items.entries();
  const drain = async (): Promise<void> => {
    for (const [position, item] of queue) results[position] = await work(item);
  };
  await allFinished(Array.from({ length: Math.min(limit, items.length) }, drain));
  return results;
}

/** Like `Promise.all`, but a failure waits for the rest, so that no work outlives the call. */
export async function allFinished<Work extends readonly unknown[] | []>(
  work: Work,
): Promise<{ -readonly [Key in keyof Work]: Awaited<Work[Key]> }> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

/** Changes whenever one of the files does. */
export function versionOf(files: readonly PathLike[]): string {
  const identify = (file: PathLike): string => {
    const stats = orUndefined(() => statSync(file, { bigint: true, throwIfNoEntry: false }));
    return `${stats?.ino} ${stats?.size} ${stats?.ctimeNs}`;
  };
  return files.map(identify).join("\n");
}
