import { withLineFeeds } from "./encoding.js";

export type Mask = (text: string) => string;

/** Longer than any secret, a private key included. */
export const MASK_MARGIN = 8000;

/** `text.slice(start, end)`, masked with its surroundings in view so that neither cut leaves half a secret. */
export function maskedExcerpt(text: string, start: number, end: number, mask: Mask): string {
  const before = text.slice(Math.max(0, start - MASK_MARGIN), start);
  const excerpt = text.slice(start, end);
  const after = text.slice(end, end + MASK_MARGIN);
  const whole = mask(before + excerpt + after);
  if (whole === before + excerpt + after) return excerpt.toWellFormed();
  return whole.slice(commonPrefix(whole, mask(before)), commonPrefix(whole, mask(before + excerpt))).toWellFormed();
}

/** The same for bytes of a file, which should reach `MASK_MARGIN` beyond both cuts. */
export function maskedBytes(window: Buffer, start: number, end: number, mask: Mask): string {
  const [from, to] = [characterStart(window, start), characterStart(window, end)];
  const before = window.toString("utf8", 0, from);
  const shown = window.toString("utf8", from, to);
  const text = before + shown + window.toString("utf8", to, to + MASK_MARGIN);
  return withLineFeeds(maskedExcerpt(text, before.length, before.length + shown.length, mask));
}

function characterStart(bytes: Buffer, position: number): number {
  const continues = (at: number): boolean => (bytes[at] ?? 0) >> 6 === 0b10 && (bytes[at - 1] ?? 0) >= 0x80;
  let start = position;
  while (position - start < 3 && continues(start)) start--;
  return start;
}

/** For text that is masked already. */
export function shorten(line: string, length: number): string {
  return line.length > length ? `${line.slice(0, length).toWellFormed()}…` : line;
}

export function commonPrefix<T>(a: ArrayLike<T>, b: ArrayLike<T>): number {
  let length = 0;
  while (length < a.length && length < b.length && a[length] === b[length]) length++;
  return length;
}

export function commonSuffix<T>(a: ArrayLike<T>, b: ArrayLike<T>, limit = Math.min(a.length, b.length)): number {
  let length = 0;
  while (length < limit && a[a.length - 1 - length] === b[b.length - 1 - length]) length++;
  return length;
}
