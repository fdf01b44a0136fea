import type { RawPath } from "./paths.js";

// Git's index file, as gitformat-index(5) describes it, read from a string with one character for each byte.

export const headerBytes = 12;
export const statBytes = 40;
export const field = { ctime: 0, mtime: 8, device: 16, inode: 20, mode: 24, user: 28, group: 32, size: 36 } as const;

export function readUint32(data: string, at: number): number {
  return readUint16(data, at) * 0x10000 + readUint16(data, at + 2);
}

function readUint16(data: string, at: number): number {
  return data.charCodeAt(at) * 0x100 + data.charCodeAt(at + 1);
}

/** Visits each entry of an index of version 2, 3 or 4, and returns where they end. Stops at damage. */
export function readIndex(data: string, hashBytes: number, visit: (path: RawPath, at: number) => void): number {
  if (!data.startsWith("DIRC")) return 0;
  const sharesPrefixes = readUint32(data, 4) === 4;
  let at = headerBytes;
  let path = "";
  for (let left = readUint32(data, 8); left > 0; left--) {
    const flagsAt = at + statBytes + hashBytes;
    let nameAt = flagsAt + (readUint16(data, flagsAt) & 0x4000 ? 4 : 2);
    let prefix = "";
    if (sharesPrefixes) {
      let dropped = -1;
      do dropped = (dropped + 1) * 0x80 + (data.charCodeAt(nameAt) & 0x7f);
      while (data.charCodeAt(nameAt++) & 0x80);
      prefix = path.slice(0, path.length - dropped);
    }
    const nameEnd = data.indexOf("\0", nameAt);
    if (nameEnd < 0) break;
    path = prefix + data.slice(nameAt, nameEnd);
    visit(path, at);
    at = sharesPrefixes ? nameEnd + 1 : at + paddedLength(nameEnd - at);
  }
  return at;
}

/** An entry ends with one to eight zero bytes. */
export function paddedLength(length: number): number {
  return (length + 8) & ~7;
}
