import fc from "fast-check";

/** The seed is fixed, so a failure repeats. SCALE=10 tries ten times as many cases. */
export function holds(property, runs = 200) {
  return fc.assert(property, { seed: 11, numRuns: runs * Number(process.env.SCALE ?? 1) });
}

/** Text made of these pieces. */
export const madeOf = (pieces, limits) => fc.string({ unit: fc.constantFrom(...pieces), ...limits });

const SLIPS = [
  "",
  "null",
  "[]",
  "{}",
  "[[]]",
  "[null]",
  "-1",
  "1e999",
  "true",
  '""',
  "__proto__",
  "constructor",
  "{{x}}",
];

/** The file after a few slips of an editor: lines lost, doubled, moved or indented, and words or values replaced. */
export function damaged(text) {
  const slip = fc.tuple(fc.nat(6), fc.nat(), fc.nat(), fc.constantFrom(...SLIPS));
  return fc.array(slip, { minLength: 1, maxLength: 3 }).map((slips) => {
    const lines = text.split("\n");
    for (const [kind, one, other, word] of slips) {
      const [line, elsewhere] = [lines[one % lines.length], lines[other % lines.length]];
      const words = line.split(/([\w-]+)/);
      lines[one % lines.length] = [
        "",
        `${line}\n${elsewhere}`,
        `  ${line}`,
        line.slice(0, other % (line.length + 1)),
        words.with(Math.min(words.length - 1, (other % words.length) | 1), word).join(""),
        line.replace(/([:=] ?).*?(,?)$/, `$1${word}$2`),
        line.replace(/([:=] ?)"[^"]*"/, `$1${word}`),
      ][kind];
    }
    return lines.join("\n");
  });
}
