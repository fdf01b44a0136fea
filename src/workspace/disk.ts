import { accessSync, constants, lstatSync, type PathLike, type Stats, statSync } from "node:fs";
import { chmod, lstat, readdir, rm } from "node:fs/promises";
import { dirname, join } from "node:path";

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** True for the folder itself too. */
export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith("/") ? folder : `${folder}/`);
}

/** The folder, and each one above it. */
export function foldersFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersFrom(dirname(folder))];
}

/**
 * The result of a synchronous look at the disk, or undefined where it fails. A run takes hundreds of these before its
 * first request, and a trip to the thread pool costs several times what one does.
 */
export function orUndefined<Value>(look: () => Value, onError?: (error: unknown) => undefined): Value | undefined {
  try {
    return look();
  } catch (error) {
    return onError?.(error);
  }
}

/** Of a link itself. Undefined where there is nothing, or it cannot be seen. */
export function statsOf(path: PathLike): Stats | undefined {
  return orUndefined(() => lstatSync(path, { throwIfNoEntry: false }));
}

/** True for a link that leads nowhere too. */
export async function exists(path: string): Promise<boolean> {
  return statsOf(path) !== undefined;
}

export async function isProgram(path: string): Promise<boolean> {
  const isFile = orUndefined(() => statSync(path, { throwIfNoEntry: false }))?.isFile();
  return Boolean(isFile && orUndefined(() => accessSync(path, constants.X_OK) ?? true));
}

/** Commands leave read-only folders behind; Go's module cache is made of them. */
export async function removeFolder(folder: string): Promise<void> {
  const remove = (): Promise<void> => rm(folder, { recursive: true, force: true });
  await remove().catch(() => unlock(folder).then(remove));
}

async function unlock(path: string): Promise<void> {
  if (!(await lstat(path).catch(() => undefined))?.isDirectory()) return;
  await chmod(path, 0o700).catch(() => {});
  for (const name of await readdir(path).catch(() => [])) await unlock(join(path, name));
}
