import type { ToolDescription } from "../../../providers/contract.js";
import { isObject } from "../../../providers/json.js";
import { type Attempt, matchFrom } from "./call.js";
import { toolNamed } from "./call-names.js";
import { isMeant, isPlainAction, isShown } from "./intent.js";
import { readJson } from "./json-call.js";
import { type Markup, scan, skipInlineCode } from "./scan.js";

/** `plain` is text before any header. `result` is a tool's message, which the model has made up. */
export type Channel = "plain" | "analysis" | "commentary" | "final" | "result";

export interface HarmonyMessage {
  channel: Channel;
  text: string;
  call?: Attempt;
  /** The text ended inside the call. */
  unclosed?: boolean;
}

interface Header {
  channel: Channel;
  recipient?: string;
  start: number;
  end: number;
  /** The message before it was ended, or there is none. */
  isApart: boolean;
}

const CHANNEL = "(?:analysis|commentary|final)";
const END = String.raw`<\|(?:end|call|return)\|>`;
const TO = String.raw` ?to=[\w.-]+`;
const FIELDS = String.raw`(?:<\|(?:channel|constrain)\|>|[\w\s.=-]){0,200}`;
const TOKENS = String.raw`(?:<\|start\|>|(?:assistant)?(?:${TO} ?)?<\|channel\|>)${FIELDS}(?:<\|message\|>|(?=\{)|(?:<[|a-z]*)?$)`;
const BARE_CALL = String.raw`(?:${CHANNEL} ?)? ?to=functions\.[\w.-]+(?: ?${CHANNEL})? ?(?:<\|constrain\|>)?(?:json|code)?\s?(?:<\|message\|>|(?=\{))`;
const TOKEN_HEADER = new RegExp(String.raw`(?<ended>(?:${END}\s*){1,3})?(?<fields>${TOKENS})`, "y");
const BARE_HEADER = new RegExp(
  String.raw`(?<fields>(?<ended>assistant)?${BARE_CALL}|(?:functions\.[\w.-]+ to=assistant|assistant)${CHANNEL})`,
  "y",
);
/** A reply may also start with a name such as `finalPrice`, so the word must be followed by the start of a sentence. */
const BARE_OPENING = new RegExp(
  String.raw`(?:analysis|commentary)(?=[^]*assistant(?:${CHANNEL}| to=))|(?:analysis|final)(?=(?:We|I|It|The|User|Need|Let|Now|All)\b|[A-Z_]+\s*$)|${CHANNEL}<\|message\|>`,
  "y",
);
const LANDMARK = new RegExp(
  String.raw`^[ \t]*(?:(?<fence>\`{3,}|~{3,})|(?<quote>>))|(?<ticks>\`+)|<\||assistant|(?:${CHANNEL} ?| )?to=|functions\.`,
  "gm",
);
const CALL_END = new RegExp(String.raw`(?:${END}\s*){1,3}(?:<\|start\|>(?:assistant)?)?$`);
const TEXT_END = /(?:<\|(?:end|return)\|>\s*){1,3}(?:<\|start\|>(?:assistant)?)?$/;

/** Splits text at the headers that are Harmony's own, and not quoted or shown. `first` is the channel it starts in. */
export function harmonyMessages(whole: string, tools: readonly ToolDescription[], first: Channel): HarmonyMessage[] {
  const text = whole.trim();
  const opening = first === "plain" ? matchFrom(BARE_OPENING, text, 0) : null;
  const messages: HarmonyMessage[] = [];
  let header: Header = {
    channel: opening ? channelIn(opening[0]) : first,
    start: 0,
    end: opening?.end ?? 0,
    isApart: true,
  };
  if (opening && readHeader(text, 0, 0, false)?.recipient) header = { ...header, channel: first, end: 0 };
  let isBare = opening !== null;
  for (;;) {
    const { channel, recipient, end } = header;
    const json = recipient === undefined ? undefined : readJson(text, end);
    const next: Header | undefined = nextHeader(text, json?.end ?? end, channel, isBare, tools);
    const body = text.slice(end, next?.start).replace(json ? CALL_END : TEXT_END, "");
    if (recipient === undefined) {
      // Some templates open the analysis channel in the prompt.
      const isThought = channel === "plain" && next?.isApart && next.channel !== "result";
      if (body.trim()) messages.push({ channel: isThought ? "analysis" : channel, text: body });
    } else {
      const input = isObject(json?.value) ? json.value : body.trim() ? undefined : {};
      messages.push({ channel, text: body, call: { name: nameOf(recipient, tools), input }, unclosed: json?.unclosed });
    }
    if (!next) return messages;
    isBare ||= !text.slice(next.start, next.end).includes("<|");
    header = next;
  }
}

function nextHeader(
  text: string,
  from: number,
  channel: Channel,
  isBare: boolean,
  tools: readonly ToolDescription[],
): Header | undefined {
  // What a call in another markup writes into a file is no header.
  let others: Markup[] | undefined = channel === "analysis" ? [] : undefined;
  // A message's first line may open a fence, so the search starts afresh there.
  const body = text.slice(from);
  let position = 0;
  for (let mark = matchFrom(LANDMARK, body, 0); mark; mark = matchFrom(LANDMARK, body, position)) {
    const { index } = mark;
    if (index > 0) others ??= [...scan(body, tools)];
    const other = others?.find(({ start, end }) => start < index && index < end);
    const passed = other?.end ?? skipQuoted(body, mark, channel === "analysis");
    const header = passed === undefined ? readHeader(text, from + index, from, isBare) : undefined;
    if (header && isOwn(header, text, body.slice(0, index), channel, tools)) return header;
    // The rest of an example is no more the model's own than its start.
    if (header && channel !== "analysis") return undefined;
    position = passed ?? (header ? header.end - from : mark.end);
  }
  return undefined;
}

/** Where a quotation that starts at the mark ends. Reasoning is careless, so there an open fence hides nothing. */
function skipQuoted(text: string, mark: RegExpExecArray & { end: number }, isThought: boolean): number | undefined {
  const { fence, quote, ticks } = mark.groups ?? {};
  if (ticks && ticks.length < 3) return skipInlineCode(text, mark.index, ticks);
  const closer = fence ? `^[ \\t]*${fence}` : (ticks ?? (quote && "\n"));
  if (!closer) return undefined;
  const closing = matchFrom(new RegExp(closer, "gm"), text, mark.end);
  if (closing) return closing.end;
  return isThought || ticks ? mark.end : text.length;
}

function readHeader(text: string, start: number, from: number, isBare: boolean): Header | undefined {
  const withTokens = matchFrom(TOKEN_HEADER, text, start);
  const match = withTokens ?? matchFrom(BARE_HEADER, text, start);
  const { ended, fields = "" } = match?.groups ?? {};
  const recipient = /to=([\w.-]+)/.exec(fields)?.[1];
  const isFirst = text.slice(from, start).trim() === "";
  if (!match || (!recipient && !new RegExp(CHANNEL).test(fields) && !ended && !isFirst)) return undefined;
  const isGlued = !withTokens && !recipient && /\S/.test(text.charAt(start - 1));
  // As words in a sentence, such as `assistantfinal` between spaces, the stripped headers are only being named.
  if (!withTokens && !recipient && !isBare && !isFirst && !isGlued) return undefined;
  const isApart = isFirst || Boolean(ended) || (!withTokens && !recipient);
  if (withTokens && !isApart && match.end === text.length && !fields.endsWith("<|message|>")) return undefined;
  const span = { start, end: match.end, isApart };
  if (recipient?.startsWith("assistant") || fields.startsWith("<|start|>functions"))
    return { ...span, channel: "result" };
  return { ...span, channel: channelIn(fields), recipient };
}

function isOwn(
  header: Header,
  text: string,
  before: string,
  channel: Channel,
  tools: readonly ToolDescription[],
): boolean {
  if (channel !== "analysis" && isShown(before) && (!header.isApart || /\s$/.test(before))) return false;
  if (header.recipient === undefined) return header.isApart || channel === "analysis" || /(?:\S|\n)$/.test(before);
  const { end, value } = readJson(text, header.end);
  const attempts = [{ name: nameOf(header.recipient, tools), input: {} }];
  const markup = { attempts, start: header.start, end, form: "template", fenced: false } as const;
  const around = { before, after: text.slice(end).replace(/^\s*<\|(?:end|call|start)\|>[\s\S]*/, "") };
  // A call in the middle of a sentence is one that the model repeats from somewhere.
  if (header.isApart) return before.trim() === "" || value === undefined || !/^\W*\w+ \w/.test(around.after);
  return channel === "analysis" ? isPlainAction([markup], around, tools) : isMeant(markup, around, tools, "native");
}

function channelIn(fields: string): Channel {
  return (new RegExp(CHANNEL).exec(fields.replace(/to=[\w.-]+/, ""))?.[0] ?? "commentary") as Channel;
}

function nameOf(recipient: string, tools: readonly ToolDescription[]): string {
  return toolNamed(recipient, tools).replace(/^functions\./, "");
}
