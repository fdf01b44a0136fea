import { lstat, readFile } from "node:fs/promises";
import { ignoreMissing, replaceFile } from "../git/files.js";
import { headerBytes } from "../git/index-format.js";
import { type RawPath, splitRecords, toBytes } from "../git/paths.js";
import { type Git, runGit } from "../git/plumbing.js";
import { FileTable } from "./file-table.js";
import type { Notes } from "./layout.js";
import { checksum, hashBytes } from "./record.js";
import { cachePath } from "./store.js";

/**
 * The files of the latest checkpoint of any run, as they looked on disk. It is kept as a git index, because git
 * compares one with the disk several times faster than Node can. Git only ever reads it.
 */
export interface Cache {
  records: FileTable;
  source?: CacheSource;
}

export interface CacheSource {
  runId: string;
  commit: string;
  tree: string;
  notes: Notes;
}

/** Git passes over an extension that it does not know if the name starts with a capital. */
const extension = "LOOP";
const extensionHeaderBytes = 8;

/** Empty when there is none or it is damaged, which costs only time. */
export async function readCache(git: Git): Promise<Cache> {
  const data = (await readFile(cachePath(git)).catch(ignoreMissing)) ?? Buffer.alloc(0);
  const body = data.subarray(0, -hashBytes);
  if (!checksum(body).equals(data.subarray(-hashBytes))) return { records: new FileTable() };
  const records = new FileTable(body.toString("latin1"));
  return { records, source: JSON.parse(body.toString("utf8", records.end + extensionHeaderBytes)) };
}

export async function writeCache(git: Git, records: FileTable, source: CacheSource): Promise<void> {
  const { count, text } = records.serialize();
  const header = Buffer.alloc(headerBytes, "DIRC");
  header.writeUInt32BE(2, 4);
  header.writeUInt32BE(count, 8);
  const payload = Buffer.from(JSON.stringify(source));
  const payloadHeader = Buffer.alloc(extensionHeaderBytes, extension);
  payloadHeader.writeUInt32BE(payload.length, 4);
  const parts = [header, toBytes(text), payloadHeader, payload];
  await replaceFile(cachePath(git), [...parts, checksum(...parts)]);
}

/** The cached files whose size, times, inode or owner differ now. Any change of content or mode moves the ctime. */
export async function findTouched(git: Git, root: string): Promise<Set<RawPath>> {
  const args = ["-C", root, "diff-files", "-z", "--name-only", "--no-renames", "--ignore-submodules"];
  if (!(await lstat(cachePath(git)).catch(ignoreMissing))) return new Set();
  const output = await runGit(git, { args, env: { GIT_WORK_TREE: root, GIT_INDEX_FILE: cachePath(git) } });
  return new Set(splitRecords(output));
}
