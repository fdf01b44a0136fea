import { createHash } from "node:crypto";
import type { BigIntStats } from "node:fs";
import { field, paddedLength, readUint32, statBytes } from "../git/index-format.js";
import type { RawPath } from "../git/paths.js";

/** An index entry, with one character for each byte. */
export type FileRecord = string;

/** The start of an entry: what `lstat` said, in a fraction of the memory. */
export type StatRecord = string;

export const hashBytes = 20;
export const linkMode = 0o120000;
const nameAt = statBytes + hashBytes + 2;
const clockSlackMs = 2000;

/** `stats` must have been taken after `startedAt`, and before the content is read. */
export function recordStats(stats: BigIntStats, startedAt: number): StatRecord {
  const record = Buffer.allocUnsafe(statBytes).fill(0);
  const write = (at: number, value: bigint): number => record.writeUInt32BE(Number(value & 0xffffffffn), at);
  const writeTime = (at: number, ns: bigint): number => write(write(at, ns / 1_000_000_000n), ns % 1_000_000_000n);
  // Git compares whole seconds, so a file this fresh could change again unseen. Without a ctime it is read next time.
  if (stats.ctimeMs < startedAt - clockSlackMs) writeTime(field.ctime, stats.ctimeNs);
  writeTime(field.mtime, stats.mtimeNs);
  // Git ignores the device, which leaves room for the full mode.
  write(field.device, stats.mode);
  write(field.inode, stats.ino);
  write(field.mode, BigInt(gitMode(Number(stats.mode))));
  write(field.user, stats.uid);
  write(field.group, stats.gid);
  write(field.size, stats.size);
  return record.toString("latin1");
}

export function recordFile(path: RawPath, stats: StatRecord, content: Buffer): FileRecord {
  const record = Buffer.allocUnsafe(paddedLength(nameAt + path.length)).fill(0);
  record.write(stats + checksum(Buffer.from(`blob ${content.length}\0`), content).toString("latin1"), "latin1");
  record.writeUInt16BE(Math.min(path.length, 0xfff), nameAt - 2);
  record.write(path, nameAt, "latin1");
  return record.toString("latin1");
}

export function gitMode(mode: number): number {
  if ((mode & 0o170000) === linkMode) return linkMode;
  return mode & 0o100 ? 0o100755 : 0o100644;
}

export function modeOf(record: StatRecord): number {
  return readUint32(record, field.device);
}

export function sizeOf(record: StatRecord): number {
  return readUint32(record, field.size);
}

export function isSameFile(one: FileRecord, other: FileRecord): boolean {
  return modeOf(one) === modeOf(other) && other.startsWith(one.slice(statBytes, statBytes + hashBytes), statBytes);
}

export function checksum(...parts: Buffer[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha1")).digest();
}
