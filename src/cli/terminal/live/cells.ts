const NO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\u{20000}-\u{3fffd}]/u;

/** How many of a terminal's columns a line of plain text takes. */
export function cellsOf(text: string): number {
  let cells = 0;
  for (const character of text) {
    if (character === "\t") cells += 8 - (cells % 8);
    else if (character < "\u0080" || !NO_WIDTH.test(character)) cells += WIDE.test(character) ? 2 : 1;
  }
  return cells;
}

export function clip(text: string, cells: number): string {
  if (cellsOf(text) <= cells) return text;
  let kept = "";
  for (const character of text) {
    if (cellsOf(kept + character) >= cells) break;
    kept += character;
  }
  return cells > 0 ? `${kept}…` : "";
}
