import { BOM, count, usualLineEnding, withLineFeeds } from "./encoding.js";
import { commonPrefix, commonSuffix } from "./excerpt.js";
import { reindent, stripped } from "./indentation.js";
import { occurrences } from "./occurrences.js";

// All text here has one character for each byte, so that whatever is not replaced, valid UTF-8 or not, is written
// back exactly.

export interface EditRequest {
  oldText: string;
  newText: string;
  replaceAll?: boolean | undefined;
}

export type Replacement =
  | { outcome: "replaced"; bytes: Buffer; places: number; isLoose: boolean }
  /** `lines` holds the first few places. */
  | { outcome: "ambiguous"; lines: number[]; isLoose: boolean }
  | { outcome: "not found" | "too large" };

interface Match {
  start: number;
  end: number;
  newLines: string[];
}

export const MAX_PLACES = 10_000;
const MAX_INSERTED_BYTES = 10_000_000;
const LISTED_PLACES = 10;
const BOM_BYTES = Buffer.from(BOM).toString("latin1");

export function replace(bytes: Buffer, edit: EditRequest): Replacement {
  const whole = bytes.toString("latin1");
  const mark = whole.startsWith(BOM_BYTES) ? BOM_BYTES : "";
  const real = whole.slice(mark.length);
  const text = withLineFeeds(real);
  const [oldText, newText] = [asBytes(edit.oldText, mark), asBytes(edit.newText, mark)];
  if (oldText === "") return { outcome: "not found" };

  const exact = exactMatches(text, oldText, newText, edit.replaceAll);
  const isLoose = exact.length === 0;
  const matches = isLoose ? looseMatches(text, oldText, newText) : exact;
  if (matches.length === 0) return { outcome: "not found" };
  if (matches.length > 1 && (isLoose || !edit.replaceAll)) {
    const lines = matches.slice(0, LISTED_PLACES).map(({ start }) => count(text.slice(0, start), "\n") + 1);
    return { outcome: "ambiguous", lines, isLoose };
  }
  if (matches.length > MAX_PLACES || matches.length * newText.length > MAX_INSERTED_BYTES) {
    return { outcome: "too large" };
  }
  const result = Buffer.from(mark + splice(real, matches), "latin1");
  return { outcome: "replaced", bytes: result, places: matches.length, isLoose };
}

function asBytes(text: string, mark: string): string {
  const bytes = Buffer.from(withLineFeeds(text)).toString("latin1");
  return bytes.startsWith(mark) ? bytes.slice(mark.length) : bytes;
}

function exactMatches(text: string, oldText: string, newText: string, replaceAll: boolean | undefined): Match[] {
  const newLines = newText.split("\n");
  const matches: Match[] = [];
  for (const start of occurrences(text, oldText)) {
    if (replaceAll && start < (matches.at(-1)?.end ?? 0)) continue;
    if (matches.push({ start, end: start + oldText.length, newLines }) > MAX_PLACES) break;
  }
  return matches;
}

/** Runs of whole lines that differ from `oldText` only in the white space at their ends. */
function looseMatches(text: string, oldText: string, newText: string): Match[] {
  const takesLineEnd = oldText.endsWith("\n");
  const oldLines = (takesLineEnd ? oldText.slice(0, -1) : oldText).split("\n");
  const wanted = oldLines.map(stripped);
  if (wanted.every((line) => line === "")) return [];
  const lines = text.split("\n");
  const places: number[] = [];
  for (const place of occurrences(lines.map(stripped), wanted)) if (places.push(place) === LISTED_PLACES) break;

  return places.flatMap((place) => {
    const realLines = lines.slice(place, place + oldLines.length);
    const start = lines.slice(0, place).reduce((sum, line) => sum + line.length + 1, 0);
    const end = start + realLines.join("\n").length;
    if (places.length > 1) return [{ start, end, newLines: [] }];

    const given = newText.split("\n");
    const indented = reindent({ oldLines, realLines, newLines: given }, text.includes("\n\t"));
    if (!indented) return [];
    const origins = originsOf(given, oldLines);
    const newLines = indented.map((line, index) => realLines[origins[index] ?? -1] ?? line);
    if (!takesLineEnd) return [{ start, end, newLines }];
    if (end < text.length) return [{ start, end: end + 1, newLines }];
    return [{ start, end, newLines: newText.endsWith("\n") ? newLines.slice(0, -1) : newLines }];
  });
}

/** For each new line, the index of the old line that it repeats, if any. Such a line keeps the file's own bytes. */
function originsOf(newLines: string[], oldLines: string[]): (number | undefined)[] {
  const head = commonPrefix(newLines, oldLines);
  const tail = commonSuffix(newLines, oldLines, Math.min(newLines.length, oldLines.length) - head);
  const moved = new Map(oldLines.map((line, index) => [line, index]));
  return newLines.map((line, index) => {
    if (index < head) return index;
    if (index >= newLines.length - tail) return index - newLines.length + oldLines.length;
    return line === "" ? undefined : moved.get(line);
  });
}

/** The matches count offsets in the text with plain line feeds; `real` may have CRLF in any of its lines. */
function splice(real: string, matches: Match[]): string {
  const usual = usualLineEnding(real);
  const toReal = offsetConverter(real);
  let [result, copied, lineFeed] = ["", 0, -1];
  for (const match of matches) {
    const [start, end] = [toReal(match.start), toReal(match.end)];
    if (lineFeed < end) lineFeed = (real.indexOf("\n", end) + 1 || real.length + 1) - 1;
    const ownEnding = real[lineFeed - 1] === "\r" ? "\r\n" : "\n";
    const lastEnding = lineFeed < real.length ? ownEnding : usual;
    result += real.slice(copied, start) + withEndings(match.newLines, real.slice(start, end), lastEnding);
    copied = end;
  }
  return result + real.slice(copied);
}

/** Offsets must be asked for in rising order. */
function offsetConverter(real: string): (offset: number) => number {
  let [dropped, next] = [0, real.indexOf("\r\n")];
  return (offset) => {
    while (next !== -1 && next < offset + dropped) [dropped, next] = [dropped + 1, real.indexOf("\r\n", next + 2)];
    return offset + dropped;
  };
}

/** A repeated line keeps its ending, and any other takes that of the line in whose place it stands. */
function withEndings(newLines: string[], replaced: string, lastEnding: string): string {
  const endings = [...(replaced.match(/\r?\n/g) ?? []), ...(replaced.endsWith("\n") ? [] : [lastEnding])];
  const origins = originsOf(newLines, replaced.split(/\r?\n/));
  const endingOf = (index: number): string => endings[Math.min(origins[index] ?? index, endings.length - 1)] ?? "\n";
  return newLines.map((line, index) => (index < newLines.length - 1 ? line + endingOf(index) : line)).join("");
}
