/**
 * Every index at which `part` starts in `whole`, overlapping ones too. This is Knuth-Morris-Pratt: `indexOf` takes
 * quadratic time on repetitive text, and cannot search a list of lines.
 */
export function* occurrences<T>(whole: ArrayLike<T>, part: ArrayLike<T>): Generator<number> {
  const fallback = new Uint32Array(part.length);
  const advance = (matched: number, item: T | undefined): number => {
    let length = matched;
    while (length > 0 && item !== part[length]) length = fallback[length - 1] ?? 0;
    return item === part[length] ? length + 1 : 0;
  };
  for (let index = 1; index < part.length; index++) fallback[index] = advance(fallback[index - 1] ?? 0, part[index]);
  for (let index = 0, matched = 0; index < whole.length; index++) {
    matched = advance(matched, whole[index]);
    if (matched === part.length) yield index + 1 - matched;
  }
}
