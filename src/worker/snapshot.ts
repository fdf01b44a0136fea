// What travels with a job so that another worker can go on with its run: the journal, notes, commits and checkpoints.
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { parseJson } from "../../providers/json.js";
import { isRecord } from "../options/values.js";
import { isRunId } from "../store/state-folder.js";
import type { Tips } from "./packs.js";

const FORMAT = 1;
export const MOST_SNAPSHOT_BYTES = 64 * 2 ** 20;
const MOST_UNPACKED_BYTES = 500 * 2 ** 20;
const PARTS = ["journal", "commits", "checkpoints"] as const;

interface Facts {
  attempt: number;
  runId: string;
  base: string;
  head: string;
  tips: Tips;
  notes: string;
  /** The runtime's records of task lists, by file name. */
  ticks: Record<string, string>;
}

export type Snapshot = Facts & Record<(typeof PARTS)[number], Buffer>;

/** A line of JSON, then the parts, all compressed. */
export function encodeSnapshot(snapshot: Snapshot): Promise<Buffer> {
  const { journal, commits, checkpoints, ...facts } = snapshot;
  const parts = PARTS.map((name) => snapshot[name]);
  const header = JSON.stringify({ format: FORMAT, ...facts, sizes: parts.map(({ length }) => length) });
  return promisify(gzip)(Buffer.concat([Buffer.from(`${header}\n`), ...parts]), { level: 1 });
}

/** Undefined for one that is damaged. It comes from the queue, so every name in it is checked. */
export async function decodeSnapshot(bytes: Buffer): Promise<Snapshot | undefined> {
  const data = await promisify(gunzip)(bytes, { maxOutputLength: MOST_UNPACKED_BYTES }).catch(() => Buffer.alloc(0));
  let offset = data.indexOf("\n") + 1;
  const header = parseJson(data.toString("utf8", 0, offset));
  if (!isRecord(header) || header.format !== FORMAT || !isValid(header)) return undefined;
  const parts = PARTS.map((name, index) => {
    const start = offset;
    offset += Number((header.sizes as unknown[])[index]);
    return [name, data.subarray(start, offset)];
  });
  return offset === data.length ? { ...header, ...Object.fromEntries(parts) } : undefined;
}

function isValid({ attempt, runId, base, head, tips, notes, ticks, sizes }: Record<string, unknown>): boolean {
  const isId = (id: unknown): boolean => typeof id === "string" && /^[0-9a-f]{40}(?:[0-9a-f]{24})?$/.test(id);
  return (
    Number.isInteger(attempt) &&
    typeof runId === "string" &&
    isRunId(runId) &&
    [base, head].every(isId) &&
    Array.isArray(tips) &&
    tips.every((tip) => tip === null || isId(tip)) &&
    typeof notes === "string" &&
    isRecord(ticks) &&
    Object.entries(ticks).every(([name, text]) => /^[\w-]+\.json$/.test(name) && typeof text === "string") &&
    Array.isArray(sizes)
  );
}
