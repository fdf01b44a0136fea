import { createHash } from "node:crypto";
import type { BigIntStats } from "node:fs";
import { lstat } from "node:fs/promises";
import { type Git, runGit } from "./command.js";
import { ignoreMissing, readIfPlain, replaceFile } from "./files.js";
import { field, headerBytes, paddedLength, readIndex, readUint32, statBytes } from "./index-format.js";
import type { Notes } from "./layout.js";
import { type RawPath, splitRecords, toBytes } from "./paths.js";
import { cachePath } from "./store.js";

/**
 * The files of the latest checkpoint of any run, as they looked on disk. It is kept as a git index, because git
 * compares one with the disk several times faster than Node can. Git only ever reads it.
 */
export interface Cache {
  records: Map<RawPath, FileRecord>;
  source?: CacheSource;
}

export interface CacheSource {
  runId: string;
  commit: string;
  tree: string;
  notes: Notes;
}

/** An index entry, with one character for each byte. */
export type FileRecord = string;

const hashBytes = 20;
const nameAt = statBytes + hashBytes + 2;
/** Git passes over an extension that it does not know if the name starts with a capital. */
const extension = "LOOP";
const clockSlackMs = 2000;

/** Empty when there is none or it is damaged, which costs only time. */
export async function readCache(git: Git): Promise<Cache> {
  const records = new Map<RawPath, FileRecord>();
  const data = await readIfPlain(cachePath(git), 2 ** 28);
  const body = data.slice(0, -hashBytes);
  if (checksum(toBytes(body)).toString("latin1") !== data.slice(-hashBytes)) return { records };
  const end = readIndex(body, hashBytes, (path, record) => records.set(path, record));
  return { records, source: JSON.parse(toBytes(body.slice(end + 8)).toString()) };
}

export async function writeCache(git: Git, records: Cache["records"], source: CacheSource): Promise<void> {
  const header = Buffer.alloc(headerBytes, "DIRC");
  header.writeUInt32BE(2, 4);
  header.writeUInt32BE(records.size, 8);
  const entries = [...records.keys()].sort().map((path) => records.get(path));
  const payload = Buffer.from(JSON.stringify(source));
  const payloadHeader = Buffer.alloc(8, extension);
  payloadHeader.writeUInt32BE(payload.length, 4);
  const parts = [header, toBytes(entries.join("")), payloadHeader, payload];
  await replaceFile(cachePath(git), Buffer.concat([...parts, checksum(...parts)]));
}

/** The cached files whose size, times, inode or owner differ now. Any change of content or mode moves the ctime. */
export async function findTouched(git: Git, root: string): Promise<Set<RawPath>> {
  const args = ["-C", root, "diff-files", "-z", "--name-only", "--no-renames", "--ignore-submodules"];
  if (!(await lstat(cachePath(git)).catch(ignoreMissing))) return new Set();
  const output = await runGit(git, { args, env: { GIT_WORK_TREE: root, GIT_INDEX_FILE: cachePath(git) } });
  return new Set(splitRecords(output));
}

/** `stats` must have been taken after `startedAt` and before `content` was read. */
export function makeRecord(path: RawPath, stats: BigIntStats, content: Buffer, startedAt: number): FileRecord {
  const record = Buffer.alloc(paddedLength(nameAt + path.length));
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
  write(field.size, BigInt(content.length));
  checksum(Buffer.from(`blob ${content.length}\0`), content).copy(record, statBytes);
  record.writeUInt16BE(Math.min(path.length, 0xfff), nameAt - 2);
  record.write(path, nameAt, "latin1");
  return record.toString("latin1");
}

export function gitMode(mode: number): number {
  if ((mode & 0o170000) === 0o120000) return 0o120000;
  return mode & 0o100 ? 0o100755 : 0o100644;
}

export function modeOf(record: FileRecord): number {
  return readUint32(record, field.device);
}

export function sizeOf(record: FileRecord): number {
  return readUint32(record, field.size);
}

export function isSameFile(one: FileRecord, other: FileRecord): boolean {
  return modeOf(one) === modeOf(other) && other.startsWith(one.slice(statBytes, statBytes + hashBytes), statBytes);
}

function checksum(...parts: Buffer[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha1")).digest();
}
