import { bar, type Paint, plain } from "../terminal/text.js";
import type { Cell, ReportBlock } from "./contract.js";
import type { RunReport } from "./gather.js";
import { outline } from "./outline.js";

const ONE_SCREEN = { items: 5, lines: 4 };
const MARGIN = 16;
/** With less than this beside them, titles get lines of their own. */
const LEAST_BODY = 50;

export function asText(report: RunReport, paint: Paint, columns: number): string {
  const { byline, headline, sections, tone } = outline(report, ONE_SCREEN);
  const margin = columns - MARGIN < LEAST_BODY ? 2 : MARGIN;
  const body = sections.flatMap(({ title, blocks }) => {
    const lines = blocks.flatMap((block) => linesOf(block, paint, Math.max(20, columns - margin)));
    const first = margin === MARGIN ? paint("bold", title.padEnd(margin)) + lines.shift() : paint("bold", title);
    return [first, ...lines.map((line) => " ".repeat(margin) + line)];
  });
  return [paint(tone, headline), paint("dim", byline), "", ...body].join("\n");
}

function linesOf(block: ReportBlock, paint: Paint, width: number): string[] {
  if ("text" in block) return wrap(block.text, width).map((line) => paint(block.tone, line));
  if ("quote" in block) return block.quote.split("\n").map((line) => paint("dim", `| ${line}`));
  const rows: Cell[][] = block.heads ? [block.heads, ...block.rows] : block.rows;
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => textOf(row[column]).length)));
  const painted = (cell: Cell, text = textOf(cell)): string =>
    paint(typeof cell === "string" ? undefined : "tone" in cell ? cell.tone : "cyan", text);
  if (widths.reduce((sum, each) => sum + each + 2, -2) <= width) {
    const padded = (cell: Cell, column: number): string =>
      painted(cell) + " ".repeat((widths[column] ?? 0) - textOf(cell).length);
    return rows.map((row) => row.map(padded).join("  ").trimEnd());
  }
  // A table that is too wide becomes a list. Commands are never broken, so that they can be pasted.
  return block.rows.flatMap((row) =>
    row.flatMap((cell, column) => {
      const head = column > 0 && block.heads ? `${block.heads[column]}: ` : "";
      const lines = typeof cell === "object" && "code" in cell ? [textOf(cell)] : wrap(head + textOf(cell), width - 2);
      return lines.filter(Boolean).map((line) => (column > 0 ? "  " : "") + painted(cell, line));
    }),
  );
}

function textOf(cell: Cell = ""): string {
  if (typeof cell === "object" && "share" in cell) return bar(cell.share, 20);
  return plain(typeof cell === "string" ? cell : "code" in cell ? cell.code : cell.text).replaceAll("\n", " ");
}

function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of plain(text).trim().split(/\s+/)) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}
