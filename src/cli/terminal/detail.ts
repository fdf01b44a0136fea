import type { ToolMessage } from "../../../providers/contract.js";
import { toolCalls, totalTokens } from "../../../providers/messages.js";
import type { JournalEvent } from "../../journal/events.js";
import { isRecord } from "../../plain-value.js";
import { COVERED, formatCount, formatUsd, plural } from "../../units.js";
import type { Line } from "./progress.js";
import type { Style } from "./text.js";

const GLANCE_LINES = 12;
const VERBOSE_LINES = 40;
const LONGEST_LINE = 200;
const DIFF_STYLES: Record<string, Style> = { "+": "green", "-": "red" };

/** What is shown under an event's own line: the diff of an edit, and when verbose all that tools and checks gave. */
export function detailOf(isVerbose: boolean): (event: JournalEvent) => Line[] {
  /** A written file's text is in the call, and whether it was written in the result. */
  const written = new Map<string, string>();

  function ofResult({ callId, isError, name, text }: ToolMessage, scope: string): Line[] {
    const content = written.get(scope + callId);
    written.delete(scope + callId);
    const most = isVerbose ? VERBOSE_LINES : GLANCE_LINES;
    if ((name === "edit_file" || name === "apply_patch") && !isError)
      return excerpt(linesOf(text).slice(1), most, true);
    if (content !== undefined && !isError)
      return excerpt(
        linesOf(content).map((line) => `+${line}`),
        most,
        true,
      );
    // An error of one line has been shown already.
    return isVerbose && (!isError || text.includes("\n")) ? excerpt(linesOf(text), most) : [];
  }

  return (event) => {
    if (event.type === "check.finished" && isVerbose) return excerpt(linesOf(event.output), VERBOSE_LINES);
    if (event.type !== "message") return [];
    const { costUsd, message, scope, usage } = event;
    if (message.role === "tool") return ofResult(message, scope);
    if (message.role !== "assistant") return [];
    for (const { id, input, name } of toolCalls(message))
      if (name === "write_file" && isRecord(input) && typeof input.content === "string")
        written.set(scope + id, input.content);
    if (!isVerbose || !usage) return [];
    const cost = event.covered ? `, ${COVERED}` : typeof costUsd === "number" ? `, ${formatUsd(costUsd)}` : "";
    const parts = `${formatCount(usage.cacheRead)} cached, ${formatCount(usage.output)} written`;
    return [["dim", `  ${plural(totalTokens(usage), "token")} (${parts})${cost}`]];
  };
}

function linesOf(text: string): string[] {
  return text.trim() === "" ? [] : text.trimEnd().split("\n");
}

/** A diff keeps its start. Other output also keeps its end, where commands sum up. */
function excerpt(lines: readonly string[], most: number, isDiff = false): Line[] {
  const show = (line: string): Line => [
    (isDiff && DIFF_STYLES[line.charAt(0)]) || "dim",
    `  ${line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE).toWellFormed()}…` : line}`,
  ];
  if (lines.length <= most) return lines.map(show);
  const head = isDiff ? most : most / 2;
  const gap: Line = ["dim", `  (${plural(lines.length - most, "more line")})`];
  return [...lines.slice(0, head).map(show), gap, ...lines.slice(lines.length - most + head).map(show)];
}
