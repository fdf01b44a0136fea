import type { DashboardHost, Passage, TranscriptEntry, TranscriptPage, TranscriptQuery } from "./contract.js";
import { contentOf } from "./entries.js";
import { literally } from "./literally.js";
import type { EntryRef, RunIndex } from "./run-index.js";

const PAGE_ENTRIES = 100;
const PASSAGE_CHARS = 4000;
/** How much is kept before a match that lies deep in a long text. */
const LEAD_CHARS = 200;

const FILTERS = new Map<string | undefined, (row: EntryRef) => boolean>([
  ["messages", ({ kind }) => kind === "model" || kind === "user"],
  ["tools", ({ kind }) => kind === "tool"],
  ["problems", ({ tone }) => tone === "red" || tone === "yellow"],
]);

/** One page of the entries that fit, in the order in which they happened. */
export async function readTranscript(
  host: DashboardHost,
  index: RunIndex,
  { after, before = Infinity, iteration, only, search }: TranscriptQuery,
  signal: AbortSignal,
): Promise<TranscriptPage> {
  const through = index.view.state?.seq ?? 0;
  const fits = FILTERS.get(only) ?? (() => true);
  const rows = index.rows.filter(
    (row) => row.seq > (after ?? 0) && row.seq < before && (!iteration || row.iteration === iteration) && fits(row),
  );
  if (after === undefined) rows.reverse();

  const pattern = search ? new RegExp(literally(search), "i") : undefined;
  const found: TranscriptEntry[] = [];
  const batch = pattern ? 500 : PAGE_ENTRIES + 1;
  for (let at = 0; at < rows.length && found.length <= PAGE_ENTRIES; at += batch) {
    signal.throwIfAborted();
    const entries = await readEntries(host, index, rows.slice(at, at + batch));
    found.push(...entries.filter((entry) => !pattern || matches(entry, pattern)));
  }

  const hasMore = found.length > PAGE_ENTRIES;
  const entries = found
    .slice(0, PAGE_ENTRIES)
    .map((entry) => ({ ...entry, passages: entry.passages.map((passage) => cut(passage, pattern)) }));
  if (after === undefined) return { entries: entries.reverse(), hasMore, through };
  return { entries, hasMore, through: hasMore ? (entries.at(-1)?.seq ?? after) : through };
}

export async function readEntries(
  host: DashboardHost,
  index: RunIndex,
  rows: readonly EntryRef[],
): Promise<TranscriptEntry[]> {
  const events = await index.events(rows.flatMap(({ seq, reply }) => (reply ? [reply, seq] : seq)));
  return rows.flatMap(({ seq, iteration, isRefused, reply = 0 }) => {
    const event = events.get(seq);
    const content = event && contentOf(event, host, events.get(reply));
    return content ? { ...content, seq, at: event.at, iteration, isRefused } : [];
  });
}

function matches({ title, subject = "", passages }: TranscriptEntry, pattern: RegExp): boolean {
  return pattern.test(title) || pattern.test(subject) || passages.some(({ text }) => pattern.test(text));
}

function cut(passage: Passage, pattern?: RegExp): Passage {
  const { text } = passage;
  if (text.length <= PASSAGE_CHARS) return passage;
  const match = pattern ? text.search(pattern) : 0;
  const from = match < PASSAGE_CHARS / 2 ? 0 : match - LEAD_CHARS;
  const to = from + PASSAGE_CHARS;
  const kept = `${from > 0 ? "…" : ""}${text.slice(from, to).toWellFormed()}${to < text.length ? "…" : ""}`;
  return { ...passage, text: kept, isCut: true };
}
