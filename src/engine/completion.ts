import type { AgentStep } from "../workflow/workflow.js";

export type Signal = "promise" | "blocked" | "none";

const BLOCKED = "BLOCKED";
const PROMISE_TAG = /<\/?promise>/g;
const REVIEW_TAG = /(?<!`)<review>((?:(?!<\/?review>)[\s\S]){0,20000})<\/review>/gi;
const MOST_REASON_CHARS = 2000;
const EMPHASIS = "*_ \t\u00a0";
const END_PUNCTUATION = ".!。！";

/** What the model's last message declares. Nothing is ever inferred from its tone. */
export function readSignal(text: string, step: Pick<AgentStep, "promise" | "promiseMode">): Signal {
  const message = withoutReview(text);
  const blockedLine = untag(step.promise ?? "").trim() === BLOCKED ? undefined : findStandalone(message, BLOCKED);
  if (blockedLine?.includes("<promise>")) return "blocked";
  if (givesPromise(message, step)) return "promise";
  return blockedLine ? "blocked" : "none";
}

/** Why the model stands by a doubt, if it does. A tag that it only quotes says nothing. */
export function reviewIn(message: string): string | undefined {
  const reason = findReviews(message).at(-1)?.[1]?.trim();
  return reason ? reason.slice(0, MOST_REASON_CHARS).toWellFormed() : undefined;
}

function withoutReview(message: string): string {
  return findReviews(message).reduceRight(
    (text, { 0: tagged, index }) => `${text.slice(0, index)}\n${text.slice(index + tagged.length)}`,
    message,
  );
}

function findReviews(message: string): RegExpExecArray[] {
  if (!/<\/review>/i.test(message)) return [];
  return [...message.matchAll(REVIEW_TAG)].slice(-5).filter(({ index }) => isProse(message, index));
}

/** A blocked model's message without its signal. */
export function questionIn(message: string): string {
  return message.replace(/[*_]{0,3}<promise>\s{0,9}BLOCKED\s{0,9}<\/promise>[*_]{0,3}/g, "").trim() || message;
}

/** Whether the text at `index` is outside code fences and quotations. */
export function isProse(message: string, index: number): boolean {
  const lines = message.slice(0, index + 1).split(/\r\n|\r|\n/);
  return proseLines(lines).at(-1) === lines.length - 1;
}

function givesPromise(message: string, { promise, promiseMode }: Pick<AgentStep, "promise" | "promiseMode">): boolean {
  if (promise === undefined) return false;
  if (promiseMode === "substring") return message.includes(promise);
  if (promiseMode === "regex") return new RegExp(promise, "m").test(message);
  return findStandalone(message, untag(promise).trim()) !== undefined;
}

/** The line on which `phrase` is the whole line, or the whole last sentence of the message. */
function findStandalone(message: string, phrase: string): string | undefined {
  const lines = message.trimEnd().split(/\r\n|\r|\n/);
  for (const index of proseLines(lines)) {
    const line = lines[index] ?? "";
    const before = textBefore(untag(line), phrase);
    if (before === undefined) continue;
    if (trimEnd(before, EMPHASIS) === "") return line;
    if (index === lines.length - 1 && (isHeadingMark(before) || endsSentence(before))) return line;
  }
  return undefined;
}

function untag(text: string): string {
  return text.replace(PROMISE_TAG, " ");
}

/** What precedes `phrase`, when nothing but emphasis and end punctuation follows it. */
function textBefore(line: string, phrase: string): string | undefined {
  const at = line.lastIndexOf(phrase);
  if (at === -1 || trimEnd(line.slice(at + phrase.length), EMPHASIS + END_PUNCTUATION) !== "") return undefined;
  // "* DONE" is an item of a list, not emphasis.
  return /^\s*\*\s+$/.test(line.slice(0, at)) ? undefined : line.slice(0, at);
}

function isHeadingMark(before: string): boolean {
  return /^\s{0,3}#{1,6}$/.test(trimEnd(before, EMPHASIS));
}

function endsSentence(before: string): boolean {
  const sentence = trimEnd(before, EMPHASIS);
  const spaced = /\s/.test(before.slice(sentence.length));
  const end = trimEnd(sentence, `)"'”’*_`);
  if (/[。！？]$/.test(end)) return !isInsideQuotes(sentence);
  if (!spaced || !/[.!?]$/.test(end) || isInsideQuotes(sentence)) return false;
  const isListNumber = /^\s*\d+\.$/.test(end);
  return !isListNumber && !/(?:\.\.|\b(?:e\.g|i\.e|vs|cf)\.)$/i.test(end.slice(-8));
}

function isInsideQuotes(text: string): boolean {
  const count = (mark: string): number => text.split(mark).length - 1;
  return count('"') % 2 === 1 || count("`") % 2 === 1 || count("“") > count("”");
}

/** The indexes of the lines outside code fences, block quotations and quotation marks that span lines. */
function proseLines(lines: readonly string[]): number[] {
  const prose: number[] = [];
  let fence: string | undefined;
  let quotedFrom: number | undefined;
  for (const [index, line] of lines.entries()) {
    const [, marks = "", rest = ""] = /^\s*(?:(?:[-*+]|\d{1,9}[.)])\s+)?(`{3,}|~{3,})(.*)/.exec(line) ?? [];
    if (fence) {
      if (marks.startsWith(fence) && rest.trim() === "") fence = undefined;
    } else if (marks && !(marks.startsWith("`") && rest.includes("`"))) fence = marks;
    else if (line.trim() === "") quotedFrom = undefined;
    else if (!/^\s*>/.test(line)) {
      prose.push(index);
      if (line.split(/["“”]/).length % 2 === 1) continue;
      // An odd mark opens a quotation, which counts only if another in the same paragraph closes it.
      if (quotedFrom !== undefined) prose.splice(quotedFrom, prose.length - 1 - quotedFrom);
      quotedFrom = quotedFrom === undefined ? prose.length : undefined;
    }
  }
  return prose;
}

function trimEnd(text: string, characters: string): string {
  let end = text.length;
  while (end > 0 && characters.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end);
}
