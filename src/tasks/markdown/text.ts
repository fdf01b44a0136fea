import type { Edit } from "../draft.js";
import { titleKey } from "../identity.js";
import type { Block, Box, Outline } from "./outline.js";

const OPTIONAL =
  /^(?:\d+ )*(?:optional|future|nice to haves?)(?: (?:future|enhancements?|improvements|work|ideas|features|tasks|items))*$/;

export type Span = Pick<Block, "start" | "end">;

export function sourceOf({ lines }: Outline, { start, end }: Span): string {
  return lines.slice(start, end).join("\n").trimEnd();
}

/** All that lies outside `spans`, which are in order. */
export function textAround(outline: Outline, spans: readonly Span[]): string {
  const gaps = [...spans, { start: outline.lines.length }].map(({ start }, index) =>
    sourceOf(outline, { start: spans[index - 1]?.end ?? 0, end: start }).replace(/^\n+/, ""),
  );
  return gaps.filter(Boolean).join("\n\n");
}

export function titleOf({ blocks }: Outline): string | undefined {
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
export function descend(trail: readonly Block[], heading: Block): Block[] {
  return [...trail.filter(({ level }) => level < heading.level), heading];
}

export function isOptional(trail: readonly Block[]): boolean {
  return trail.some(({ text }) => OPTIONAL.test(headingKey(text)));
}

export function tickBoxes(boxes: readonly Box[]): Edit[] {
  return boxes.filter(({ ticked }) => !ticked).map(({ start, end }) => ({ start, end, text: "x" }));
}
