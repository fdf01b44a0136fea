import type { TextEdit } from "../draft.js";
import { titleKey } from "../identity.js";
import type { Box, MarkdownBlock, MarkdownOutline } from "./outline.js";

const OPTIONAL =
  /^(?:\d+ )*(?:optional|future|nice to haves?)(?: (?:future|enhancements?|improvements|work|ideas|features|tasks|items))*$/;

export type LineRange = Pick<MarkdownBlock, "start" | "end">;

export function sourceOf({ lines }: MarkdownOutline, { start, end }: LineRange): string {
  return lines.slice(start, end).join("\n").trimEnd();
}

/** All that lies outside `spans`, which are in order. */
export function textAround(outline: MarkdownOutline, spans: readonly LineRange[]): string {
  const gaps = [...spans, { start: outline.lines.length }].map(({ start }, index) =>
    sourceOf(outline, { start: spans[index - 1]?.end ?? 0, end: start }).replace(/^\n+/, ""),
  );
  return gaps.filter(Boolean).join("\n\n");
}

export function titleOf({ blocks }: MarkdownOutline): string | undefined {
  const first = blocks.find(({ kind }) => kind === "heading");
  return first && first.level === 1 ? firstLine(first.text) : undefined;
}

export function firstLine(text: string): string {
  return (text.split("\n", 1)[0] ?? "").replace(/\s+/g, " ").trim();
}

/** A heading's words, without a remark in brackets. */
export function headingKey(text: string): string {
  return titleKey(text.slice(0, 200).replace(/\([^()]*\)/g, ""));
}

/** The headings that `heading` lies under, and itself. */
export function descend(ancestors: readonly MarkdownBlock[], heading: MarkdownBlock): MarkdownBlock[] {
  return [...ancestors.filter(({ level }) => level < heading.level), heading];
}

export function isOptional(ancestors: readonly MarkdownBlock[]): boolean {
  return ancestors.some(({ text }) => OPTIONAL.test(headingKey(text)));
}

export function tickBoxes(boxes: readonly Box[]): TextEdit[] {
  return boxes.filter(({ ticked }) => !ticked).map(({ start, end }) => ({ start, end, text: "x" }));
}
