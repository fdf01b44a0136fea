// Slips whose meaning is plain, though CommonMark reads them otherwise.

const FENCE = /^([ \t]*(?:(?:[-*+]|\d{1,9}[.)])[ \t]+)?)(`{3,}(?=[^`]*$)|~{3,})(.*)$/;
const ODD_SPACE = /[\u00a0\u2000-\u200a\u202f\u3000]/g;
const CRAMPED_BOX = /^([ \t]*[-*+])(?=\[[ xX]\] )/;

/**
 * The same number of lines, for the parser alone. Spaces copied from a web page become plain ones, "-[ ]" gets its
 * space, and a fence keeps the lines that lost its indent.
 */
export function mend(source: readonly string[]): string[] {
  const lines = source.map((text) => text.replace(ODD_SPACE, " "));
  const mended = [...lines];
  let open: { line: number; indent: string; marks: string } | undefined;
  for (const [line, text] of lines.entries()) {
    const [, indent = "", marks, rest = ""] = FENCE.exec(text) ?? [];
    if (!open) {
      if (marks) open = { line, indent, marks };
      else mended[line] = text.replace(CRAMPED_BOX, "$1 ");
    } else if (marks?.startsWith(open.marks)) {
      if (rest.trim() !== "") {
        // Another fence begins, so this one may never have been closed.
        if (open.indent) open = { line, indent, marks };
        continue;
      }
      if (indent === open.indent && indent.length <= 80) {
        for (let inner = open.line + 1; inner < line; inner++)
          if (!lines[inner]?.startsWith(indent)) mended[inner] = indent + lines[inner];
      }
      open = undefined;
    }
  }
  return mended;
}
