import { bar, plain } from "../terminal/text.js";
import type { Cell, ReportBlock } from "./contract.js";
import type { RunReport } from "./gather.js";
import { outline } from "./outline.js";

const ROOM = { items: 20, lines: 20 };

export function asMarkdown(report: RunReport): string {
  const { byline, headline, sections } = outline(report, ROOM);
  const body = sections.flatMap(({ title, blocks }) => [`### ${title}`, ...blocks.map(render)]);
  return [`## agentloop: ${headline}`, prose(byline), ...body].join("\n\n");
}

function render(block: ReportBlock): string {
  if ("text" in block) return prose(block.text);
  if ("quote" in block) {
    const text = plain(block.quote);
    const fence = ticksAround(text, 3);
    return `${fence}text\n${text}\n${fence}`;
  }
  const { heads, rows } = block;
  if (!heads) return rows.map((row) => `- ${row.map(cell).filter(Boolean).join(": ")}`).join("\n");
  const line = (cells: string[]): string => `| ${cells.map((text) => text.replaceAll("|", "\\|")).join(" | ")} |`;
  return [heads, heads.map(() => "---"), ...rows.map((row) => row.map(cell))].map(line).join("\n");
}

function cell(value: Cell): string {
  if (typeof value === "string") return prose(value);
  if ("share" in value) return bar(value.share, 20);
  if ("text" in value) return prose(value.text);
  const text = oneLine(value.code);
  const ticks = ticksAround(text, 1);
  return ticks.length > 1 ? `${ticks} ${text} ${ticks}` : ticks + text + ticks;
}

/** Leaves nothing that makes markup, a link, an image or a formula. A word joiner keeps @name from calling on anyone. */
function prose(text: string): string {
  return oneLine(text)
    .replace(/[\\`*_[\]<>&~#$]|(?<=\/)\/|(?<=www)\.|^[-+=]|(?<=^\d+)[.)](?= |$)/gi, "\\$&")
    .replace(/@(?=\w)/g, "@\u2060");
}

function oneLine(text: string): string {
  return plain(text).replace(/\s+/g, " ").trim();
}

function ticksAround(text: string, least: number): string {
  return "`".repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));
}
