import { close, constants, open, read } from "node:fs";
import { readlink } from "node:fs/promises";
import { promisify } from "node:util";
import { allFinished } from "../git/files.js";
import { type RawPath, toBytes } from "../git/paths.js";
import { type Git, runGit } from "../git/plumbing.js";
import { noteAnswer } from "./answers.js";
import type { FileTable } from "./file-table.js";
import { layout, type Notes } from "./layout.js";
import { classifyFailure, type Plan } from "./plan.js";
import { gitMode, isSameFile, linkMode, modeOf, recordFile, type StatRecord, sizeOf } from "./record.js";
import { runRef } from "./store.js";

// Files reach git as bytes in a git-fast-import(1) stream, where no attribute, filter or line-ending rule applies.

export interface CommitRequest {
  runId: string;
  label: string;
  parent: string | undefined;
  /** The tree that `edits` apply to. */
  base: string | undefined;
  edits: AsyncIterable<Buffer>;
  /** Called after the last edit. */
  notes(): Notes;
}

export async function writeCommit(git: Git, request: CommitRequest): Promise<{ commit: string; tree: string }> {
  const { runId, label, parent, base } = request;
  let notes = Buffer.alloc(0);
  async function* commands(): AsyncGenerator<Buffer> {
    const committer = `committer agentloop <> ${Math.floor(Date.now() / 1000)} +0000`;
    yield Buffer.concat([
      toBytes(`commit ${runRef(runId)}\nmark :1\n${committer}\n`),
      ...data(Buffer.from(`${label.replaceAll("\0", "")}\n`)),
      toBytes(`${parent ? `from ${parent}\n` : ""}deleteall\n${base ? `M 040000 ${base} ${layout.state}\n` : ""}`),
      ...put(layout.format, Buffer.from("1\n")),
    ]);
    yield* request.edits;
    // With its id no other run shares this object, which on a full disk would keep the whole pack from being freed.
    notes = Buffer.from(JSON.stringify({ ...request.notes(), runId }));
    yield Buffer.concat([...put(layout.notes, notes), toBytes(`ls "${layout.state}"\n\nget-mark :1\ndone\n`)]);
  }
  // With --done, a stream that a crash cuts short commits nothing.
  const args = ["fast-import", "--quiet", "--done", "--force", "--depth=0"];
  const output = await runGit(git, { args, input: commands() });
  const [tree, commit] = output.toString().match(/[0-9a-f]{40}/g) as [string, string];
  noteAnswer(git, `${commit}:${layout.notes}`, notes);
  noteAnswer(git, `${commit}:${layout.state}`, Buffer.from(tree));
  return { commit, tree };
}

/** Carries out the plan on `records`, and yields the commands that do the same to their tree. Yields none if it is equal. */
export async function* applyPlan(root: RawPath, plan: Plan, records: FileTable): AsyncGenerator<Buffer> {
  const remove = (path: RawPath): Buffer[] => {
    if (!records.has(path)) return [];
    records.set(path, undefined);
    return [erase(layout.files + path), erase(layout.modes + path)];
  };
  const update = async ([path, stats]: [RawPath, StatRecord]): Promise<Buffer[]> => {
    const content = await readContent(root + path, stats).catch(classifyFailure);
    if (content === "unreadable") plan.skipped.set(path, content);
    if (typeof content !== "object") return remove(path);
    const previous = records.get(path);
    const record = recordFile(path, stats, content);
    records.set(path, record);
    if (previous && isSameFile(previous, record)) return [];
    const mode = modeOf(record);
    const file = put(layout.files + path, content, gitMode(mode));
    const needsMode = gitMode(mode) !== linkMode && gitMode(mode) !== mode;
    if (needsMode) return [...file, ...put(layout.modes + path, octal(mode))];
    return previous ? [...file, erase(layout.modes + path)] : file;
  };
  if (plan.remove.size > 0) yield Buffer.concat([...plan.remove].flatMap(remove));
  for (const batch of batches(plan.read)) {
    const commands = (await allFinished(batch.map(update))).flat();
    if (commands.length > 0) yield Buffer.concat(commands);
  }
}

/** Bounds both the open files and the bytes in memory. */
function* batches(files: Plan["read"]): Generator<[RawPath, StatRecord][]> {
  let batch: [RawPath, StatRecord][] = [];
  let bytes = 0;
  for (const file of files) {
    batch.push(file);
    bytes += sizeOf(file[1]);
    if (batch.length < 64 && bytes < 4 * 2 ** 20) continue;
    yield batch;
    batch = [];
    bytes = 0;
  }
  yield batch;
}

// The callback forms take half the time of those in fs/promises.
const quick = { open: promisify(open), read: promisify(read), close: promisify(close) };

/** Stops at the inspected size. A file that has grown since no longer matches its record, so it is read again next time. */
async function readContent(path: RawPath, stats: StatRecord): Promise<Buffer> {
  if (gitMode(modeOf(stats)) === linkMode) return readlink(toBytes(path), "buffer");
  // It may have become a link or a FIFO by now.
  const file = await quick.open(toBytes(path), constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const content = Buffer.allocUnsafe(sizeOf(stats));
    let filled = 0;
    while (filled < content.length) {
      const { bytesRead } = await quick.read(file, content, filled, content.length - filled, null);
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return content.subarray(0, filled);
  } finally {
    await quick.close(file);
  }
}

function octal(mode: number): Buffer {
  return Buffer.from((mode & 0o7777).toString(8));
}

export function put(path: RawPath, content: Buffer, mode = 0o100644): Buffer[] {
  return [toBytes(`M ${mode.toString(8)} inline ${quote(path)}\n`), ...data(content)];
}

/** Like `put`, for content that the store already holds. */
export function place(path: RawPath, id: string, mode: number): Buffer {
  return toBytes(`M ${mode.toString(8)} ${id} ${quote(path)}\n`);
}

export function erase(path: RawPath): Buffer {
  return toBytes(`D ${quote(path)}\n`);
}

function data(content: Buffer): Buffer[] {
  return [toBytes(`data ${content.length}\n`), content, toBytes("\n")];
}

function quote(path: RawPath): string {
  return `"${path.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
}
