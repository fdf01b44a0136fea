import { endOfName, mayBeName, PATH_REACH } from "./paths.js";
import { findKeyBlocks, unfinishedHeader } from "./private-keys.js";
import { findTokens, MASK, type TextRange, unfinishedToken } from "./shapes.js";
import { isDistinctive } from "./variables.js";

const MAX_HELD = 128 * 1024;
/** Fewer characters than this give nothing of a secret away. */
const HARMLESS_START = 4;

export interface MaskStream {
  /** Returns what is safe to show, holding back only an end that may be the start of a secret. */
  push(chunk: string): string;
  /** Returns the rest, once the text is complete. */
  flush(): string;
  /** What may be shown of the rest when the text was cut short, perhaps in the middle of a secret. */
  peek(): string;
}

export interface Secret {
  value: string;
  /** The variable that holds it. */
  name?: string;
}

export interface Masker {
  /** Each in every spelling that is masked. */
  readonly secrets: readonly Secret[];
  /** For a secret that becomes known later. Streams that are open mask it too. */
  add(secret: string): void;
  mask(text: string): string;
  /** `hidden` holds what each new mask replaced. */
  maskAndList(text: string): { masked: string; hidden: string[] };
  maskStream(): MaskStream;
}

interface Rules {
  values: readonly string[];
  /** The values that are left alone where `isInPath`. */
  names: readonly string[];
  isInPath?(text: string, span: TextRange): boolean;
}

/** A token of a known shape is masked even in a path, and so is a secret that no variable holds. */
export function createMasker(given: readonly (string | Secret)[], isInPath?: Rules["isInPath"]): Masker {
  const byValue = new Map<string, Secret>();
  for (const each of given) {
    const secret = typeof each === "string" ? { value: each } : each;
    for (const value of spellings(secret.value))
      if (!MASK.includes(value) && !byValue.get(value)?.name) byValue.set(value, { ...secret, value });
  }
  const secrets = [...byValue.values()];
  const names = secrets.flatMap(({ name, value }) => (isInPath && name && mayBeName(value) ? value : []));
  const rules = { values: [...byValue.keys()], names, isInPath };
  return {
    secrets,
    add(secret) {
      if (!isDistinctive(secret)) return;
      for (const value of spellings(secret)) {
        if (rules.values.includes(value)) continue;
        secrets.push({ value });
        rules.values.push(value);
      }
    },
    mask: (text) => replaceSpans(text, findSpans(text, 0, rules), 0, text.length),
    maskAndList(text) {
      const spans = findSpans(text, 0, rules);
      return { masked: replaceSpans(text, spans, 0, text.length), hidden: spans.map((span) => text.slice(...span)) };
    },
    maskStream: () => createStream(rules),
  };
}

/** A value as it stands, inside JSON, inside a URL and, if it has several lines, line by line. */
function spellings(value: string): string[] {
  const lines = value.split(/\r?\n/).map((line) => line.trim());
  const ownLines = lines.length > 1 ? lines.filter((line) => line.length >= 24 && !line.startsWith("-----")) : [];
  const inShell = [value.replace(/[$`"\\]/g, "\\$&"), value.replaceAll("'", "'\\''")];
  return [value, ...inShell, JSON.stringify(value).slice(1, -1), encodeURIComponent(value.toWellFormed()), ...ownLines];
}

/** Sorted, with overlapping secrets joined so that no part of either shows. */
function findSpans(text: string, from: number, { values, names, isInPath }: Rules): TextRange[] {
  const spans = [...findTokens(text, from), ...findKeyBlocks(text, from).flatMap(({ lines }) => lines)];
  for (const value of values) {
    for (let index = text.indexOf(value, from); index >= 0; index = text.indexOf(value, index + 1)) {
      const span: TextRange = [index, index + value.length];
      if (!(names.includes(value) && isInPath?.(text, span))) spans.push(span);
    }
  }
  const joined: TextRange[] = [];
  for (const span of spans.sort((a, b) => a[0] - b[0])) {
    const last = joined.at(-1);
    if (last && span[0] < last[1]) last[1] = Math.max(last[1], span[1]);
    else joined.push(span);
  }
  return joined;
}

function replaceSpans(text: string, spans: readonly TextRange[], from: number, to: number): string {
  let result = "";
  let position = from;
  for (const [start, end] of spans) {
    if (start >= to) break;
    result += text.slice(position, start) + MASK;
    position = end;
  }
  return result + text.slice(position, to);
}

function unfinishedValue(text: string, from: number, value: string): number {
  const first = value.charAt(0);
  let index = text.indexOf(first, Math.max(from, text.length - value.length + 1));
  while (index >= 0 && !value.startsWith(text.slice(index))) index = text.indexOf(first, index + 1);
  return index < 0 ? text.length : index;
}

/** The last position up to which no later text can change what is masked. */
function settledUpTo(text: string, from: number, { values, names }: Rules, spans: readonly TextRange[]): number {
  let cut = Math.min(unfinishedToken(text, from), unfinishedHeader(text, from));
  for (const value of values) cut = Math.min(cut, unfinishedValue(text, from, value));
  // Whether a value is in a path is known only once the name around it has ended.
  for (const value of names) {
    const index = text.lastIndexOf(value);
    if (index >= from && endOfName(text, index + value.length) === text.length) cut = Math.min(cut, index);
  }
  const blocks = findKeyBlocks(text, from).map(({ start, end }): TextRange => [start, end]);
  for (const [start, end] of [...spans, ...blocks].sort((a, b) => b[0] - a[0])) {
    if (start < cut && cut < end) cut = start;
  }
  return text.length - cut > MAX_HELD ? text.length : cut;
}

function createStream(rules: Rules): MaskStream {
  // The end of what was already shown tells whether the next character starts a word, or goes on with a path.
  let shown = "";
  let held = "";
  const release = (isComplete: boolean): string => {
    const text = shown + held;
    const from = shown.length;
    const spans = findSpans(text, from, rules);
    const cut = isComplete ? text.length : settledUpTo(text, from, rules, spans);
    shown = isComplete ? "" : text.slice(Math.max(0, cut - PATH_REACH), cut);
    held = text.slice(cut);
    return replaceSpans(text, spans, from, cut);
  };
  return {
    push(chunk) {
      held += chunk;
      return release(false);
    },
    flush: () => release(true),
    peek: () => (held.length < HARMLESS_START || /^-+$/.test(held) ? held : MASK),
  };
}
