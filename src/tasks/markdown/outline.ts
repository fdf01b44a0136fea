import MarkdownIt, { type StateBlock, type Token } from "markdown-it";
import { MOST_NESTING, tooDeep } from "../limits.js";
import { type ListFile, linesOf } from "../list-file.js";
import { mend } from "./mend.js";

/** Lines count from 0, and `end` is the line after the last. */
export interface MarkdownBlock {
  kind: "heading" | "item" | "paragraph" | "fence";
  start: number;
  end: number;
  /** A heading's or a paragraph's words, an item's first paragraph after its box, or a fence's contents. */
  text: string;
  /** A heading's level, or else how many list items the block lies in. */
  level: number;
  box?: Box;
}

export interface Box {
  ticked: boolean;
  /** What lies between the brackets, as offsets in the file. */
  start: number;
  end: number;
}

export interface MarkdownOutline {
  path: string;
  lines: string[];
  /** In the order of the file. Comments and front matter are left out. */
  blocks: MarkdownBlock[];
  warnings: string[];
}

const BOX = /^\[([ \t]{0,3}(?:[xX✓✔✅]\ufe0f?[ \t]{0,3})?)\](?!\()\s*/;
const NEAR_BOX = /^[ \t]*(?:[-*+][ \t]*\[[ xX]\]|\[ \]|[-*+][ \t]+\[[^\w\s\]]{1,2}\])(?!\()/;

export function outline(file: ListFile): MarkdownOutline {
  const lines = linesOf(file);
  const result: MarkdownOutline = { path: file.path, lines, blocks: [], warnings: [] };
  const warn = (line: number, text: string) => result.warnings.push(`${file.path}:${line + 1}: ${text}`);
  const tokens = tokenize(mend(lines));
  let [depth, hiddenUntil] = [0, 0];
  for (const [index, token] of tokens.entries()) {
    if (token.type === "list_item_close") depth--;
    if (!token.map) continue;
    const [start, end] = token.map;
    const level = token.type === "list_item_open" ? depth++ : depth;
    if (depth > MOST_NESTING || token.level - depth > MOST_NESTING + 1) throw tooDeep(file.path, start + 1);
    if (start < hiddenUntil) continue;
    const add = (block: Pick<MarkdownBlock, "kind" | "text"> & Partial<MarkdownBlock>) =>
      result.blocks.push({ start, end, level, ...block });

    if (token.type === "list_item_open") add({ kind: "item", ...readItem(tokens[index + 2], file, lines) });
    else if (token.type === "heading_open" && depth === 0)
      add({ kind: "heading", text: tokens[index + 1]?.content ?? "", level: Number(token.tag.slice(1)) });
    else if (token.type === "paragraph_open" && tokens[index - 1]?.type !== "list_item_open")
      add({ kind: "paragraph", text: tokens[index + 1]?.content ?? "" });
    else if (token.type === "fence") {
      add({ kind: "fence", text: token.content });
      if (end - start === 1 || !lines[end - 1]?.includes(token.markup))
        warn(start, "this code fence is never closed, so nothing after it is a task. Close it.");
    } else if (token.type === "comment" && !lines[end - 1]?.includes("-->"))
      warn(start, "this comment is never closed, so nothing after it is a task. Close it with -->.");
    else if (token.type === "inline" || token.type === "code_block") {
      hiddenUntil = endOfComment(token.content, lines, end);
      const isBoxed = result.blocks.at(-1)?.box && tokens[index - 2]?.type === "list_item_open";
      for (let line = isBoxed ? start + 1 : start; line < end; line++)
        if (NEAR_BOX.test(lines[line] ?? ""))
          warn(line, 'this is not a box. For a task, start the line with "- [ ] ".');
    }
  }
  return result;
}

/** Blocks only: nothing here needs inline markup, and parsing that is the slow part. */
function tokenize(lines: string[]): Token[] {
  const parser = new MarkdownIt("commonmark", { html: false, maxNesting: 3 * MOST_NESTING });
  parser.disable(["inline", "text_join", "reference"]);
  parser.block.ruler.before("fence", "comment", commentRule, { alt: ["paragraph", "blockquote", "list"] });
  const isFrontMatter = lines[0]?.trimEnd() === "---" && /^[\w-]+:/.test(lines[1] ?? "");
  const body = isFrontMatter ? lines.findIndex((line, index) => index > 0 && line.trimEnd() === "---") + 1 : 0;
  return parser.parse("\n".repeat(body) + lines.slice(body).join("\n"), {});
}

/** Takes the place of the rule for HTML, which would also swallow a list right under <details>. */
function commentRule(state: StateBlock, start: number, end: number, silent: boolean): boolean {
  const text = (line: number) =>
    state.src.slice((state.bMarks[line] ?? 0) + (state.tShift[line] ?? 0), state.eMarks[line]);
  if (!text(start).startsWith("<!--")) return false;
  if (silent) return true;
  let last = start;
  while (last < end - 1 && !text(last).includes("-->")) last++;
  state.line = last + 1;
  state.push("comment", "", 0).map = [start, state.line];
  return true;
}

/** The line after a comment that opens within `text` and runs on into later blocks, or else 0. */
function endOfComment(text: string, lines: string[], from: number): number {
  const opening = text.lastIndexOf("<!--");
  if (opening < 0 || text.includes("-->", opening)) return 0;
  const isQuoted = text.slice(0, opening).split("`").length % 2 === 0;
  for (let line = from; !isQuoted && line < lines.length && !lines[line]?.includes("<!--"); line++)
    if (lines[line]?.trimEnd().endsWith("-->")) return line + 1;
  return 0;
}

function readItem(first: Token | undefined, file: ListFile, lines: string[]): Pick<MarkdownBlock, "text" | "box"> {
  if (first?.type !== "inline" || !first.map) return { text: "" };
  const [whole, inside = ""] = BOX.exec(first.content) ?? [];
  if (!whole) return { text: first.content };
  const [line] = first.map;
  const start = (file.lineStarts[line] ?? 0) + (lines[line] ?? "").indexOf("[") + 1;
  const box = { ticked: inside.trim() !== "", start, end: start + inside.length };
  return { text: first.content.slice(whole.length), box };
}
