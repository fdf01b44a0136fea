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
