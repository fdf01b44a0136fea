// What a stretch of code gives, and the words that it uses.
import { type Code, REACH, type TokenRange } from "./code.js";

const FAILS = /^(?:throw|raise|panic)\b|\b(?:Err|Errorf|errors|\w*Error|Exception)\b/;
const WRAPPER =
  /^(?:new|return|echo|printf|vec|string|byte|rune|u?int\d*|float\d*|[iuf]\d+|usize|map|as|const|break|await|time|datetime|console|fmt|[A-Z]\w*)$/;

const CONVERSION =
  /^(?:to\w*|into\w*|from\w*|of|as\w+|atob|\w*code|parse|unwrap|collect|resolve|date|timedelta|float|str|list|dict|tuple|set|print\w*|log|write|json|send|end)$/;

export function wordsOf(code: Code, [from, to]: TokenRange): string {
  const words = code.tokens
    .slice(from, to)
    .filter(
      ({ kind, text }) => kind === "word" && !/^(?:if|not|and|in|is|const|let|var|return|new|int|string)$/.test(text),
    );
  return [...new Set(words.map(({ text }) => text))].join(" ");
}

/** What a block returns, or else what its first statement assigns or is. */
export function resultOf(code: Code, [from, to]: TokenRange): TokenRange {
  for (let at = from; at < Math.min(to, from + REACH); at = Math.max(at, code.at(at).twin) + 1) {
    if (code.at(at).text === "return") return [at + 1, Math.min(to, code.seek(at + 1, /^;$/))];
    if (/^(?:if|case|for|while)$/.test(code.at(at).text)) break;
  }
  const end = Math.min(to, code.seek(from, /^;$/));
  return code.split([from, end], /^[:+]?=$/).at(-1) ?? [from, from];
}

/** The literals of a result that depends on no variable. A failure has none. */
export function answersOf(code: Code, [from, to]: TokenRange): string[] | undefined {
  const answers: string[] = [];
  if (FAILS.test(code.text(from, Math.min(to, from + 12)))) return [];
  for (let at = from; at < Math.min(to, from + REACH); at++) {
    const { kind, text, value } = code.at(at);
    const next = code.at(at + 1).text;
    if (/^[:=]$/.test(next) && at + 1 < to) continue;
    if (value?.includes("${") || kind === "regex") return undefined;
    if (value !== undefined) answers.push(value);
    else if (
      kind === "word" &&
      !WRAPPER.test(text) &&
      !(/^(?:[(!]|::)$/.test(next) && (next !== "(" || CONVERSION.test(text)))
    )
      return undefined;
  }
  return answers;
}
