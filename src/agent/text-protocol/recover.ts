import type { Part, Reply, ToolDescription } from "../../../providers/contract.js";
import { toolCalls, visibleText } from "../../../providers/messages.js";
import { toCall, type WrittenCall } from "./call.js";
import { inventsResult, isMeant, type Protocol } from "./intent.js";
import { rewrittenText } from "./rewritten-text.js";
import { type Markup, mayHoldCall, scan } from "./scan.js";

/** Turns calls that a model wrote as text, in place of native ones, into real ones. Other replies come back as they are. */
export function recoverCalls(reply: Reply, tools: readonly ToolDescription[], protocol: Protocol = "native"): Reply {
  if (reply.stop === "refusal" || toolCalls(reply.message).length > 0) return reply;
  const text = visibleText(reply.message);
  const meant = mayHoldCall(text, tools) ? meantMarkup(text, tools, protocol) : [];
  if (meant.length === 0) return reply;

  const parts: Part[] = reply.message.parts.filter((part) => part.type !== "text");
  let position = 0;
  let stop: Reply["stop"] = "tool_calls";
  for (const markup of meant) {
    const prose = text.slice(position, markup.start).trimEnd();
    if (position === 0) parts.push(...rewrittenText(reply.message, prose));
    else if (prose) parts.push({ type: "text", text: prose });
    if (markup.unclosed && reply.stop === "length") stop = "length";
    else for (const call of toCalls(markup, text.slice(position + prose.length, markup.end))) parts.push(call);
    position = markup.end;
  }
  // What follows the last call was written without its result, so it is left out.
  return { ...reply, stop, message: { ...reply.message, parts } };
}

function meantMarkup(text: string, tools: readonly ToolDescription[], protocol: Protocol): Markup[] {
  const found = [...scan(text, tools)].filter((markup) => markup.attempts.length > 0);
  const meant: Markup[] = [];
  for (const [first, ...rest] of groups(text, found)) {
    const before = text.slice(first.proseStart, first.start);
    // Calls that build on a made-up result go with it.
    if (meant.length > 0 && inventsResult(before)) break;
    const last = rest.at(-1) ?? first;
    const after = text.slice(last.end, last.proseEnd);
    if (!isMeant(first, { before, after }, tools, protocol)) continue;
    meant.push(first);
    for (const markup of rest) meant.push(markup);
  }
  return meant;
}

type Placed = Markup & { proseStart: number; proseEnd: number };

/** Calls with nothing between them are meant, or shown, together. */
function groups(text: string, found: Markup[]): [Placed, ...Placed[]][] {
  const result: [Placed, ...Placed[]][] = [];
  for (const [index, markup] of found.entries()) {
    const placed = {
      ...markup,
      proseStart: found[index - 1]?.end ?? 0,
      proseEnd: found[index + 1]?.start ?? text.length,
    };
    const group = result.at(-1);
    if (group?.[0].fenced === markup.fenced && text.slice(placed.proseStart, placed.start).trim() === "")
      group.push(placed);
    else result.push([placed]);
  }
  return result;
}

function toCalls({ attempts }: Markup, written: string): WrittenCall[] {
  return attempts.map((attempt, index) => ({ ...toCall(attempt, written), written: index === 0 ? written : "" }));
}
