import type { TextRange } from "./shapes.js";

const HEADER = /-----BEGIN [A-Z0-9 ]{0,24}PRIVATE KEY(?: BLOCK)?-----/g;
const BASE64 = /(?<!\\)[A-Za-z0-9+/=]+/g;
const FULL_LINE = 32;
/** Room between two lines of a key for line numbers, file names, quotes and headers. */
const MAX_GAP = 160;
const MAX_BLOCK = 16 * 1024;

export interface KeyBlock {
  start: number;
  /** Past the text's end when more text could still belong to the block. */
  end: number;
  lines: TextRange[];
}

/** Each line of a key is masked by itself, so line numbers hold and code that only names the header is unharmed. */
export function findKeyBlocks(text: string, from: number): KeyBlock[] {
  if (!text.includes("PRIVATE KEY", from)) return [];
  const headers = [...text.matchAll(HEADER)].filter(({ index }) => index >= from);
  return headers.map((header, position) => {
    const bodyStart = header.index + header[0].length;
    const limit = Math.min(bodyStart + MAX_BLOCK, headers[position + 1]?.index ?? Number.POSITIVE_INFINITY);
    const { lines, length } = readBody(text.slice(bodyStart, limit));
    const end = Math.min(bodyStart + length, limit);
    return { start: header.index, end, lines: lines.map(([start, stop]) => [bodyStart + start, bodyStart + stop]) };
  });
}

function readBody(body: string): { lines: TextRange[]; length: number } {
  const lines: TextRange[] = [];
  let shortLines: TextRange[] = [];
  let reach = MAX_GAP;
  for (const { 0: word, index } of body.matchAll(BASE64)) {
    if (index > reach) return { lines, length: index };
    const span: TextRange = [index, index + word.length];
    if (word === "END" && body.endsWith("-----", index)) return { lines: [...lines, ...shortLines], length: span[1] };
    if (word.length >= FULL_LINE) {
      lines.push(span);
      shortLines = [];
      reach = span[1] + MAX_GAP;
    } else if (lines.length > 0 && word.length >= 4 && /\D/.test(word)) shortLines.push(span);
  }
  const cutOff = shortLines.filter(([, end]) => end === body.length);
  return { lines: [...lines, ...cutOff], length: Math.max(reach, body.length) + 1 };
}

/** Where the text ends in what may be the start of a header; its length if it does not. */
export function unfinishedHeader(text: string, from: number): number {
  const start = Math.max(from, text.length - 64);
  const index = text.slice(start).search(/(?:-{1,5}|-----(?:B|BE|BEG|BEGI|BEGIN[A-Z0-9 ]*-{0,4}))$/);
  return index < 0 ? text.length : start + index;
}
