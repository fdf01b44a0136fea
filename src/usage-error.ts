/** Wrong options, settings or input. The message names the cause and the fix, and nothing has run. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** " Did you mean …?" for the candidate that `word` is a slip of, or else nothing. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  if (word.length > 60) return "";
  const ranked = [...candidates]
    .map((candidate) => ({ candidate, slips: distance(word.toLowerCase(), candidate.toLowerCase()) }))
    .sort((a, b) => a.slips - b.slips);
  const near = ranked.find(({ candidate, slips }) => slips <= Math.min(3, Math.ceil(candidate.length / 3)));
  const begun = word.length >= 5 ? ranked.find(({ candidate }) => candidate.startsWith(word)) : undefined;
  const found = begun ?? near;
  return found ? ` Did you mean ${found.candidate}?` : "";
}

/** Two neighbouring letters that changed places are one slip. */
function distance(a: string, b: string): number {
  let before: number[] = [];
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swapped = a[i] === b[j - 1] && a[i - 1] === b[j] ? (before[j - 1] ?? 0) + 1 : Infinity;
      next.push(Math.min((row[j] ?? 0) + (a[i] === b[j] ? 0 : 1), (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1, swapped));
    }
    [before, row] = [row, next];
  }
  return row[b.length] ?? 0;
}
