// A three-way merge that tells two authors' changes apart. Unlike git's, it takes changes to neighbouring lines.
import { diffArrays } from "diff";

/** Undefined where there is no file. */
export type Content = Buffer | undefined;

interface Hunk {
  /** The lines of `from` that it replaces. */
  start: number;
  end: number;
  lines: string[];
}

/** The time to compare grows with its square. Past it, the whole file is one overlap. */
const MOST_CHANGED_LINES = 4000;

export function isSame(one: Content, other: Content): boolean {
  return one && other ? one.equals(other) : one === other;
}

export function linesOf(content: Content): string[] {
  return content?.length ? content.toString("latin1").split(/(?<=\n)/) : [];
}

/** `onto` with the change that leads `from` one content `to` another. Where both changed a line, it is as in `to`. */
export function mergeLines({ onto, from, to }: Record<"onto" | "from" | "to", Content>): {
  content: Content;
  overlaps: boolean;
} {
  if (isSame(from, to) || isSame(onto, to)) return { content: onto, overlaps: false };
  if (isSame(onto, from)) return { content: to, overlaps: false };
  const whole = { content: to, overlaps: true };
  if ([onto, from, to].some((content) => !content || content.includes(0))) return whole;
  const base = linesOf(from);
  const [ours, theirs] = [findHunks(base, linesOf(onto)), findHunks(base, linesOf(to))];
  if (!ours || !theirs) return whole;

  const rivals = (hunk: Hunk): Hunk[] => theirs.filter((other) => overlap(hunk, other));
  const overlaps = ours.some((hunk) => !holdsAlready(hunk, rivals(hunk)));
  const hunks = [...ours.filter((hunk) => rivals(hunk).length === 0), ...theirs];
  const merged: string[][] = [];
  let at = 0;
  for (const { start, end, lines } of hunks.sort((a, b) => a.start - b.start || a.end - b.end)) {
    merged.push(base.slice(at, start), lines);
    at = end;
  }
  const lines = [...merged, base.slice(at)].flat();
  // A last line with no line end may have come to stand in the middle.
  const text = lines.map((line, index) => (index < lines.length - 1 && !line.endsWith("\n") ? `${line}\n` : line));
  return { content: Buffer.from(text.join(""), "latin1"), overlaps };
}

function findHunks(base: string[], changed: string[]): Hunk[] | undefined {
  const parts = diffArrays(base, changed, { maxEditLength: MOST_CHANGED_LINES });
  if (!parts) return undefined;
  const hunks: Hunk[] = [];
  let at = 0;
  for (const { added, removed, value } of parts) {
    if ((added || removed) && hunks.at(-1)?.end !== at) hunks.push({ start: at, end: at, lines: [] });
    if (!added) at += value.length;
    if (added) hunks.at(-1)?.lines.push(...value);
    if (removed) (hunks.at(-1) as Hunk).end = at;
  }
  return hunks;
}

function overlap(one: Hunk, other: Hunk): boolean {
  return (one.start < other.end && other.start < one.end) || (one.start === other.start && one.end === other.end);
}

/** Whether the other side has made this very change, perhaps with more lines around it. */
function holdsAlready(hunk: Hunk, [rival, ...more]: readonly Hunk[]): boolean {
  if (!rival) return true;
  if (more.length > 0 || rival.start > hunk.start || rival.end < hunk.end) return false;
  // Lines that one side removed and the other rewrote.
  if (hunk.lines.length === 0) return rival.lines.length === 0;
  return `\n${rival.lines.join("")}`.includes(`\n${hunk.lines.join("")}`);
}
