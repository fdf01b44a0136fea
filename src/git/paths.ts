import { isUtf8 } from "node:buffer";
import { realpathSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { orUndefined } from "../workspace/disk.js";

/**
 * A path with one character for each byte. File names need not be valid UTF-8, and in this form they also sort as git
 * sorts them. Everything in this folder works on raw paths; only the public methods convert.
 */
export type RawPath = string;

const strayByteBase = 0xdc00;

export function toRaw(path: string): RawPath {
  return path.replace(/[^\0-\x7f]/gu, (character) => {
    const byte = character.charCodeAt(0) - strayByteBase;
    return byte >= 0x80 && byte <= 0xff ? String.fromCharCode(byte) : Buffer.from(character).toString("latin1");
  });
}

/** The bytes of a name that is not UTF-8 become lone surrogates, which `toRaw` turns back. */
export function fromRaw(path: RawPath): string {
  if (!/[\x80-\xff]/.test(path)) return path;
  const bytes = toBytes(path);
  if (isUtf8(bytes)) return bytes.toString();
  return path.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(strayByteBase + byte.charCodeAt(0)));
}

export function toBytes(raw: string): Buffer {
  return Buffer.from(raw, "latin1");
}

export function splitRecords(output: Buffer): string[] {
  return output.toString("latin1").split("\0").slice(0, -1);
}

/** With its trailing slash; empty at the top. */
export function parentOf(path: RawPath): RawPath {
  return path.slice(0, path.lastIndexOf("/", path.length - 2) + 1);
}

/** True for a relative path that stays below its root and out of every `.git`. */
export function isWorkingPath(path: RawPath): boolean {
  return !/(?:^|\/)(?:\.{0,2}|\.git)(?:\/|$)|\0/i.test(path);
}

/** The entry that is `path` or a folder above it. Folders end with a slash. */
export function findCover(entries: { has(path: RawPath): boolean }, path: RawPath): RawPath | undefined {
  for (let cover = path; cover !== ""; cover = parentOf(cover)) {
    if (entries.has(cover)) return cover;
  }
  return undefined;
}

/** True when the absolute `folder`, which ends with a slash, exists and no link leads to it. */
export async function isRealFolder(folder: RawPath): Promise<boolean> {
  const real = orUndefined(() => realpathSync.native(toBytes(folder), "latin1"));
  return real !== undefined && withSlash(real) === folder;
}

/** Makes `folder` below the absolute `top`. Both end with a slash. False where a file or a link is on the way. */
export async function makeRealFolder(top: RawPath, folder: RawPath): Promise<boolean> {
  if (await isRealFolder(top + folder)) return true;
  if (folder !== "" && !(await makeRealFolder(top, parentOf(folder)))) return false;
  await mkdir(toBytes(top + folder)).catch(() => {});
  return isRealFolder(top + folder);
}

export function withSlash(folder: string): string {
  return folder.endsWith("/") ? folder : `${folder}/`;
}

/** `findCover` as a test for long, sorted runs of paths: neighbours share one walk up their folders. */
export function coverTest(paths: Iterable<RawPath>): (path: RawPath) => boolean {
  const entries = new Set(paths);
  let folder = "";
  let isCovered = false;
  return (path) => {
    const parent = parentOf(path);
    if (parent !== folder) {
      folder = parent;
      isCovered = findCover(entries, folder) !== undefined;
    }
    return isCovered || entries.has(path);
  };
}

/** Whether this absolute path is a worktree that the runtime made, or lies in one. */
export function isOwnWorktree(path: string): boolean {
  return path.includes("/.agentloop/worktrees/");
}

/** The folders whose code must not run outside the sandbox: the workspace, and the project that it is a worktree of. */
export function untrustedAround(root: string): string[] {
  return [...new Set([root.replace(/(?<=.)\/$/, ""), root.replace(/\/\.agentloop\/worktrees\/.*/s, "")])];
}
