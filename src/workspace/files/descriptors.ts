import { constants, type Stats } from "node:fs";
import { type FileHandle, lstat, mkdir, open, readlink, realpath } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { WorkspaceError } from "../../../tools/workspace.js";
import { errorCode } from "../disk.js";
import { unlessMissing } from "./errors.js";
import { foldName } from "./paths.js";

// A background job can swap a folder for a link between the check of a path and its use. So each location is opened
// first, and then the descriptor is asked where it really is.

// O_NONBLOCK, because opening a named pipe would otherwise wait for a writer.
const READ = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK | constants.O_NOCTTY;

export interface Opened {
  handle: FileHandle;
  /** Names the opened thing itself, whatever happens to its path, on systems that have /proc. */
  pinnedPath: string;
}

export function openLocation(location: string): Promise<Opened> {
  return openVerified(location, location, READ);
}

/** Creates the folder and its parents where they are missing. */
export async function openFolder(location: string): Promise<Opened> {
  const existing = await openVerified(location, location, READ | constants.O_DIRECTORY).catch(unlessMissing);
  if (existing) return existing;
  const parent = await openFolder(dirname(location));
  try {
    const path = join(parent.pinnedPath, basename(location));
    await mkdir(path).catch((error: unknown) => {
      if (errorCode(error) !== "EEXIST") throw error;
    });
    return await openVerified(path, location, READ | constants.O_DIRECTORY);
  } finally {
    await parent.handle.close();
  }
}

async function openVerified(path: string, location: string, flags: number): Promise<Opened> {
  const handle = await open(path, flags);
  try {
    const descriptor = `/proc/self/fd/${handle.fd}`;
    const actual = await readlink(descriptor).catch(() => undefined);
    if (actual === location || actual === `${location} (deleted)`) return { handle, pinnedPath: descriptor };
    const isUndecided = actual === undefined || foldName(actual) === foldName(location);
    if (isUndecided && (await isStillAt(location, await handle.stat()))) return { handle, pinnedPath: location };
    throw new WorkspaceError(`${location} was moved or replaced while it was being opened. Try again.`);
  } catch (error) {
    await handle.close();
    throw error;
  }
}

async function isStillAt(location: string, opened: Stats): Promise<boolean> {
  const [real, found] = await Promise.all([realpath(location), lstat(location)]);
  return real === location && found.dev === opened.dev && found.ino === opened.ino;
}

/** Up to `length` bytes from `position`; fewer only at the end of the file. */
export async function readBytes(
  handle: FileHandle,
  position: number,
  length: number,
  buffer: Buffer = Buffer.allocUnsafe(length),
): Promise<Buffer> {
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await handle.read(buffer, filled, length - filled, position + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return buffer.subarray(0, filled);
}
