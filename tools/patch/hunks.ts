// Applies the hunks of one file. As in replace.ts, text here has one character for each byte.

import { BOM, usualLineEnding } from "../text/encoding.js";
import { reindent, stripped } from "../text/indentation.js";
import { occurrences } from "../text/occurrences.js";
import type { Hunk } from "./parse.js";

interface Line {
  text: string;
  ending: string;
}

/** `places` holds the numbers of the lines where it fits, if there are several. */
export interface Misfit {
  hunk: Hunk;
  places: number[];
}

const asBytes = (text: string): string => Buffer.from(text).toString("latin1");

export function sideOf({ lines }: Hunk, side: "old" | "new"): string[] {
  return lines.filter(({ mark }) => mark !== (side === "old" ? "+" : "-")).map(({ text }) => text);
}

export function applyHunks(bytes: Buffer, hunks: readonly Hunk[]): Buffer | Misfit {
  const whole = bytes.toString("latin1");
  const mark = whole.startsWith(asBytes(BOM)) ? asBytes(BOM) : "";
  const usual = usualLineEnding(whole);
  let lines = (whole.slice(mark.length).match(/[^\n]*\n|[^\n]+/g) ?? []).map((line): Line => {
    const ending = line.endsWith("\r\n") ? "\r\n" : line.endsWith("\n") ? "\n" : "";
    return { text: line.slice(0, line.length - ending.length), ending };
  });
  const endsOpen = lines.at(-1)?.ending === "";
  const quotes = hunks.map((hunk) => sideOf(hunk, "old").join("\n"));
  let cursor = 0;
  for (const [index, given] of hunks.entries()) {
    const alike = quotes.slice(index).filter((quote) => quote === quotes[index]).length;
    const { hunk, places } = placeHunk(lines, given, cursor, alike);
    const [start = 0] = places;
    const end = start + sideOf(hunk, "old").length;
    const fresh = places.length === 1 && rewritten(hunk, lines.slice(start, end), whole.includes("\n\t"));
    if (!fresh) return { hunk: given, places: places.length > 1 ? places.map((place) => place + 1) : [] };
    lines = [...lines.slice(0, start), ...fresh, ...lines.slice(end)];
    cursor = start + fresh.length;
  }
  const ended = lines.map(
    ({ text, ending }, index) => text + (endsOpen && index === lines.length - 1 ? "" : ending || usual),
  );
  return Buffer.from(mark + ended.join(""), "latin1");
}

/** An empty line at a hunk's end may be only the gap before the next. */
function placeHunk(lines: Line[], hunk: Hunk, cursor: number, alike: number): { hunk: Hunk; places: number[] } {
  const places = placesOf(lines, hunk, cursor, alike);
  const end = hunk.lines.findLastIndex(({ mark, text }) => mark !== " " || text !== "") + 1;
  if (places.length > 0 || end === hunk.lines.length) return { hunk, places };
  return placeHunk(lines, { ...hunk, lines: hunk.lines.slice(0, end) }, cursor, alike);
}

/** `alike` hunks that quote the same lines take as many places in turn. Any other choice must be made by an anchor. */
function placesOf(lines: Line[], hunk: Hunk, cursor: number, alike: number): number[] {
  const old = sideOf(hunk, "old").map(asBytes);
  const anchor = findAnchor(lines, hunk.anchors.map(asBytes), cursor);
  if (old.length === 0) {
    if (hunk.isAtEnd || hunk.anchors.length === 0) return [lines.length];
    return anchor === undefined ? [] : [anchor + 1];
  }
  if (hunk.isAtEnd) return fits(lines, old, Math.max(0, lines.length - old.length));
  if (anchor !== undefined) {
    const after = fits(lines, old, anchor < cursor && fits(lines, old, cursor).length > 0 ? cursor : anchor);
    if (after.length > 0) return after.slice(0, 1);
    // The quoted lines may begin above the anchor.
    return fits(lines, old, Math.max(0, anchor - old.length + 1));
  }
  const later = fits(lines, old, cursor);
  if (later.length === 0) return fits(lines, old, 0);
  return later.length <= alike ? later.slice(0, 1) : later;
}

/** The line of the last anchor, each looked for below the one before. A later hunk may name the same class again. */
function findAnchor(lines: Line[], anchors: string[], cursor: number): number | undefined {
  let found: number | undefined;
  for (const anchor of anchors) {
    const tests = [(text: string) => stripped(text) === anchor, (text: string) => text.includes(anchor)];
    const starts = found === undefined ? [cursor, 0] : [Math.max(found + 1, cursor), found + 1];
    const indexes = tests.flatMap((test) =>
      starts.map((start) => lines.findIndex(({ text }, at) => at >= start && test(text))),
    );
    found = indexes.find((index) => index >= 0);
    if (found === undefined) break;
  }
  return found;
}

/** Exact places if there are any, or else those that differ in the white space at the lines' ends. */
function fits(lines: Line[], old: string[], from: number): number[] {
  const texts = lines.slice(from).map(({ text }) => text);
  const exact = [...occurrences(texts, old)];
  const places = exact.length > 0 ? exact : [...occurrences(texts.map(stripped), old.map(stripped))];
  return places.map((place) => place + from);
}

/** Context keeps the file's own bytes. Undefined where the hunk nests its lines differently from the file. */
function rewritten(hunk: Hunk, real: Line[], usesTabs: boolean): Line[] | undefined {
  const [oldLines, newLines] = [sideOf(hunk, "old").map(asBytes), sideOf(hunk, "new").map(asBytes)];
  const realLines = real.map(({ text }) => text);
  const isAligned = oldLines.every((line, index) => stripped(line) === "" || realLines[index]?.startsWith(line));
  const texts = isAligned ? newLines : reindent({ oldLines, realLines, newLines }, usesTabs);
  if (!texts) return undefined;
  const result: Line[] = [];
  let taken = 0;
  for (const { mark } of hunk.lines) {
    const beside = real[Math.max(0, taken - 1)];
    if (mark === "+") result.push({ text: texts[result.length] ?? "", ending: beside?.ending ?? "" });
    else if (mark === " ") result.push(real[taken++] as Line);
    else taken++;
  }
  return result;
}
