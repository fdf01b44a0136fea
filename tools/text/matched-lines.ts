import type { Match, OpenFile } from "../workspace.js";
import { BOM, isUtf16 } from "./encoding.js";
import { MASK_MARGIN, type Mask, maskedBytes } from "./excerpt.js";

const SHOWN_BYTES = 240;
const LEAD_BYTES = 60;

/** The line of each match, masked; of a long line, the part around the match. */
export async function matchedLines(file: OpenFile, matches: Match[], mask: Mask): Promise<string[]> {
  const start = await file.read(0, 3);
  if (isUtf16(start)) return matches.map(() => "(UTF-16 text)");
  const skipped = start.toString() === BOM ? start.length : 0;
  return Promise.all(
    matches.map(async ({ offset, column }) => {
      const hidden = column > SHOWN_BYTES - LEAD_BYTES ? column - 1 - LEAD_BYTES : 0;
      const position = skipped + offset + hidden;
      const behind = Math.min(position, MASK_MARGIN);
      const window = await file.read(position - behind, behind + SHOWN_BYTES + MASK_MARGIN);
      const lineEnd = window.indexOf("\n", behind) + 1 || window.length;
      const end = Math.min(lineEnd, behind + SHOWN_BYTES);
      const text = maskedBytes(window, behind, end, mask).replace(/\n$/, "");
      return `${hidden > 0 ? "…" : ""}${text}${end < lineEnd ? "…" : ""}`;
    }),
  );
}
