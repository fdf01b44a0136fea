import { createHash } from "node:crypto";
import { type OpenFile, stamp, WorkspaceError } from "../workspace.js";

/** What one conversation has been shown of each file, by location. */
export type SeenFiles = Map<string, Sighting>;

interface Sighting {
  version: string;
  /** First and last line of each part that was shown whole. */
  ranges: [number, number][];
  /** Known once a read has reached the end. */
  lineCount: number | undefined;
}

const MAX_HASHED_BYTES = 1_000_000;

/** By content where that is cheap, so that a `touch` or a formatter with nothing to do is not a change. */
export async function versionOf(file: OpenFile): Promise<string> {
  const { stats } = file;
  return stats.size > MAX_HASHED_BYTES ? stamp(stats) : hash(await file.read(0, stats.size));
}

function hash(bytes: Buffer): string {
  return createHash("sha256").update(bytes).digest("base64");
}

export function noteRead(seen: SeenFiles, location: string, read: Sighting): void {
  const earlier = seen.get(location);
  if (earlier?.version !== read.version) seen.set(location, read);
  else if (!isComplete(earlier)) {
    earlier.ranges.push(...read.ranges);
    earlier.lineCount ??= read.lineCount;
  }
}

export function noteWrite(seen: SeenFiles, location: string, bytes: Buffer): void {
  if (bytes.length > MAX_HASHED_BYTES) seen.delete(location);
  else seen.set(location, { version: hash(bytes), ranges: [], lineCount: 0 });
}

/** The model knows its own edit, but learns nothing from it about the rest of the file. */
export function noteEdit(seen: SeenFiles, location: string, before: Buffer, after: Buffer): void {
  const earlier = seen.get(location);
  if (!earlier || before.length > MAX_HASHED_BYTES || earlier.version !== hash(before)) return;
  if (isComplete(earlier)) noteWrite(seen, location, after);
  else seen.set(location, { version: hash(after), ranges: [], lineCount: undefined });
}

/** After results were cut, what a read returned is no longer what the model saw. */
export function forgetContents(seen: SeenFiles): void {
  for (const [location, { version }] of seen) seen.set(location, { version, ranges: [], lineCount: undefined });
}

/** A file that was never read may be replaced. One that the model believes it knows, wrongly, may not. */
export async function requireCurrentView(seen: SeenFiles, name: string, file: OpenFile): Promise<void> {
  const sighting = seen.get(file.location);
  if (!sighting) return;
  if (sighting.version !== (await versionOf(file))) {
    throw new WorkspaceError(`${name} has changed since you last saw it. Read it again, or use edit_file.`);
  }
  if (!isComplete(sighting)) {
    throw new WorkspaceError(
      `You have read only part of ${name}, so rewriting it would lose the rest. Use edit_file, or read all of it first.`,
    );
  }
}

function isComplete({ ranges, lineCount }: Sighting): boolean {
  let reached = 0;
  for (const [first, last] of ranges.toSorted(([a], [b]) => a - b)) {
    if (first <= reached + 1) reached = Math.max(reached, last);
  }
  return lineCount !== undefined && reached >= lineCount;
}
