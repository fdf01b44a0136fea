import { isUtf8 } from "node:buffer";
import { plainText, withLineFeeds } from "./encoding.js";
import { type Mask, maskedExcerpt, shorten } from "./excerpt.js";
import { countMasks } from "./guards.js";

const CONTEXT_LINES = 2;
const MAX_SHOWN_LINES = 30;
const MAX_SHOWN_LENGTH = 3000;
const MAX_WANTED_LINES = 50;
const MAX_COMPARED_LENGTH = 300;
/** As read_file, cat -n and grep -n write it. */
const LINE_NUMBER = /^ *\d+[\t:→|]/gm;

/** Why text that the model quoted is not in the file, and what is there instead. */
export function explainMiss(bytes: Buffer, quoted: string, mask: Mask): string {
  const [text, wanted] = [plainText(bytes), withLineFeeds(quoted)];
  const bare = wanted.replace(LINE_NUMBER, "");
  if (bare !== wanted && bare.split("\n").every((line) => text.includes(line.trim()))) {
    return "You copied the line numbers, which are not in the file. Leave out each number and the tab after it, in the new text too.";
  }
  return [
    countMasks(wanted) > 0 && "A mask stands for a secret and is not in the file: quote only text beside it.",
    wanted.includes("\\n") &&
      text.includes(wanted.replaceAll("\\n", "\n")) &&
      "You wrote a backslash and an n where it has a line break: write real line breaks, or quote a single line.",
    !isUtf8(bytes) && "The file is not UTF-8: quote only text between its special characters.",
    describeNearMiss(text, wanted, mask) ?? "Nothing in it is similar. Read it again.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** Shows the lines of `text` that are most like `wanted`, as they really are. Undefined if none is like it. */
function describeNearMiss(text: string, wanted: string, mask: Mask): string | undefined {
  const lines = text.split("\n");
  const wantedLines = wanted.trim().split("\n", MAX_WANTED_LINES);
  const place = likeliestStart(lines, wantedLines);
  if (place === undefined) return undefined;
  const first = Math.max(0, place - CONTEXT_LINES);
  const last = Math.max(first + 1, place + wantedLines.length + CONTEXT_LINES);
  const shown = lines.slice(first, Math.min(last, first + MAX_SHOWN_LINES));
  const start = lines.slice(0, first).reduce((sum, line) => sum + line.length + 1, 0);
  const length = Math.min(shown.join("\n").length, MAX_SHOWN_LENGTH + 1);
  const excerpt = maskedExcerpt(text, start, start + length, mask);
  return `The closest text, from line ${first + 1}:\n${shorten(excerpt, MAX_SHOWN_LENGTH).trimEnd()}`;
}

/** Each line of the file votes for the start that would put it opposite a wanted line with the same words. */
function likeliestStart(lines: string[], wantedLines: string[]): number | undefined {
  const wantedWords = wantedLines.map(wordsOf);
  const holders = new Map<string, number[]>();
  for (const [index, words] of wantedWords.entries()) {
    for (const word of words) holders.set(word, [...(holders.get(word) ?? []), index]);
  }
  const votes = new Float32Array(lines.length);
  for (const [lineIndex, line] of lines.entries()) {
    const words = wordsOf(line);
    for (const word of words) {
      for (const index of holders.get(word) ?? []) {
        if (index > lineIndex) break;
        const weight = 1 / Math.max(words.size, wantedWords[index]?.size ?? 0);
        votes[lineIndex - index] = (votes[lineIndex - index] ?? 0) + weight;
      }
    }
  }
  const best = votes.reduce((most, vote) => Math.max(most, vote), 0);
  return best > 0 ? votes.indexOf(best) : undefined;
}

function wordsOf(line: string): Set<string> {
  const start = line.slice(0, MAX_COMPARED_LENGTH).toLowerCase();
  return new Set(start.match(/[\p{L}\p{N}]+/gu));
}
