import { count } from "./encoding.js";
import { commonPrefix, commonSuffix, type Mask, maskedExcerpt, shorten } from "./excerpt.js";

const CONTEXT_LINES = 2;
const MAX_SHOWN_LINES = 40;
const MAX_LINE_LENGTH = 200;
const MAX_COMPARED_LENGTH = 500_000;
const MAX_CHANGED_LINES = 600;
const TIMEOUT_MS = 1000;

/** The hunks of a unified diff, masked and cut short. */
export async function shortDiff(before: string, after: string, mask: Mask): Promise<string> {
  const head = commonPrefix(before, after);
  const tail = commonSuffix(before, after, Math.min(before.length, after.length) - head);
  const start = contextStart(before, head);
  const keptTail = before.length - contextEnd(before, before.length - tail);
  const tooLarge = "(The change is too large to show.)";
  if (Math.max(before.length, after.length) - keptTail - start > MAX_COMPARED_LENGTH) return tooLarge;

  const { structuredPatch } = await import("diff");
  const changedPart = (text: string): string => maskedExcerpt(text, start, text.length - keptTail, mask);
  const patch = structuredPatch("", "", changedPart(before), changedPart(after), "", "", {
    context: CONTEXT_LINES,
    maxEditLength: MAX_CHANGED_LINES,
    timeout: TIMEOUT_MS,
  });
  if (!patch) return tooLarge;

  const skipped = count(before.slice(0, start), "\n");
  const lines = patch.hunks.flatMap((hunk) => [
    `@@ -${hunk.oldStart + skipped},${hunk.oldLines} +${hunk.newStart + skipped},${hunk.newLines} @@`,
    ...hunk.lines,
  ]);
  const shown = lines.slice(0, MAX_SHOWN_LINES).map((line) => shorten(line, MAX_LINE_LENGTH));
  if (lines.length > shown.length) shown.push(`(${lines.length - shown.length} more lines of diff)`);
  return shown.join("\n");
}

function contextStart(text: string, offset: number): number {
  let start = offset + 1;
  for (let line = 0; line <= CONTEXT_LINES; line++) start = start < 2 ? 0 : text.lastIndexOf("\n", start - 2) + 1;
  return start;
}

function contextEnd(text: string, offset: number): number {
  let end = offset;
  for (let line = 0; line <= CONTEXT_LINES; line++) end = text.indexOf("\n", end) + 1 || text.length;
  return end;
}
