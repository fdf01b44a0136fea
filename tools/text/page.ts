import { formatSize, type OpenFile, WorkspaceError } from "../workspace.js";
import { BOM } from "./encoding.js";
import { MASK_MARGIN, type Mask, maskedBytes } from "./excerpt.js";

interface PageRequest {
  offset: number;
  limit?: number | undefined;
  bytes: number;
  isNumbered?: boolean | undefined;
}

export interface Page {
  text: string;
  /** The number of the last line shown; less than the offset if the file ends before it. */
  lastLine: number;
  isAtEnd: boolean;
  cutLines: number[];
}

const MAX_PAGE_LINES = 2000;
export const MAX_PAGE_BYTES = 30_000;
const MAX_LINE_BYTES = 10_000;
const CUT_LINE_LENGTH = 1000;
const CHUNK_BYTES = 256 * 1024;
const MAX_SKIPPED_BYTES = 1e9;
const MAX_SKIPPED_LINE_BYTES = 50e6;
const LINE_FEED = 10;

/** Reads from line `offset` until a limit is met. Memory use does not depend on the size of the file. */
export async function readPage(
  file: OpenFile,
  { offset, limit = MAX_PAGE_LINES, bytes, isNumbered }: PageRequest,
  mask: Mask,
  signal: AbortSignal,
): Promise<Page> {
  const { size } = file.stats;
  const start = await skipLines(file, { from: 0, lines: offset - 1, maxBytes: MAX_SKIPPED_BYTES }, signal);
  if (start.position < size && start.lines < offset - 1) {
    throw new WorkspaceError(`Line ${offset} is more than ${formatSize(MAX_SKIPPED_BYTES)} in. Use tail or sed.`);
  }
  const page: Page = { text: "", lastLine: start.lines, isAtEnd: false, cutLines: [] };
  const finalLine = offset - 1 + Math.min(limit, MAX_PAGE_LINES);
  let { position } = start;
  let room = bytes;
  const labelBytes = isNumbered ? `${finalLine}\t`.length : 0;
  let isMidLine = false;
  const add = (text: string): void => {
    const shown = page.text === "" && text.startsWith(BOM) ? text.slice(1) : text;
    page.text += isNumbered ? `${isMidLine ? "\n" : ""}${page.lastLine + 1}\t${shown}` : shown;
    isMidLine = !shown.endsWith("\n");
  };

  while (position < size && page.lastLine < finalLine && room > 0) {
    const behind = Math.min(position, MASK_MARGIN);
    const window = await file.read(position - behind, behind + room + MAX_LINE_BYTES + MASK_MARGIN);
    if (window.length <= behind) break;
    const ends = lineEnds(window, behind, { room, labelBytes, maxLines: finalLine - page.lastLine });
    const end = ends.at(-1);
    if (end !== undefined) {
      for (const line of maskedLines(window, behind, ends, mask)) {
        add(line);
        page.lastLine++;
      }
      position += end - behind;
      room -= end - behind + ends.length * labelBytes;
      continue;
    }
    add(`${maskedBytes(window, behind, behind + CUT_LINE_LENGTH, mask)}…\n`);
    page.cutLines.push(++page.lastLine);
    room -= CUT_LINE_LENGTH;
    const rest = await skipLines(file, { from: position, lines: 1, maxBytes: MAX_SKIPPED_LINE_BYTES }, signal);
    position = rest.position;
    if (rest.lines === 0) break;
  }
  return { ...page, isAtEnd: position >= size };
}

/** Takes lines until one is too long, `room` is used up or there are `maxLines`. */
function lineEnds(window: Buffer, start: number, limits: Record<"room" | "labelBytes" | "maxLines", number>): number[] {
  const { room, labelBytes, maxLines } = limits;
  const ends: number[] = [];
  let end = start;
  while (end < window.length && end - start + ends.length * labelBytes < room && ends.length < maxLines) {
    const next = window.indexOf(LINE_FEED, end) + 1 || window.length;
    if (next - end > MAX_LINE_BYTES) break;
    end = next;
    ends.push(end);
  }
  return ends;
}

/** One text for each line, even where a single mask stands for several. */
function maskedLines(window: Buffer, start: number, ends: number[], mask: Mask): string[] {
  const lines = maskedBytes(window, start, ends.at(-1) ?? start, mask).split(/(?<=\n)/);
  if (lines.length === ends.length) return lines;
  if (ends.length === 1) return [lines.join("")];
  const half = ends.length >> 1;
  const [first, second] = [ends.slice(0, half), ends.slice(half)];
  return [...maskedLines(window, start, first, mask), ...maskedLines(window, first.at(-1) ?? start, second, mask)];
}

/** Passes up to `lines` lines. A last line without a line feed counts as one. */
export async function skipLines(
  file: OpenFile,
  { from, lines, maxBytes }: { from: number; lines: number; maxBytes: number },
  signal: AbortSignal,
): Promise<{ position: number; lines: number }> {
  const { size } = file.stats;
  const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, size));
  let [position, passed] = [from, 0];
  while (passed < lines && position < size && position - from < maxBytes) {
    signal.throwIfAborted();
    const chunk = await file.read(position, Math.min(buffer.length, size - position), buffer);
    if (chunk.length === 0) return { position: size, lines: passed };
    let end = 0;
    while (passed < lines && end < chunk.length) {
      const found = chunk.indexOf(LINE_FEED, end);
      end = found === -1 ? chunk.length : found + 1;
      if (found !== -1 || position + end === size) passed++;
    }
    position += end;
  }
  return { position, lines: passed };
}
