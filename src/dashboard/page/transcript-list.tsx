import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { TranscriptEntry, TranscriptPage, TranscriptQuery } from "../contract.js";
import { Disconnected, get, usePolling } from "./api.js";
import { EntryView } from "./entry.js";
import { Empty, Problem } from "./parts.js";

/** However long the run, the page holds only a stretch of this many entries. */
const MOST_ENTRIES = 400;
const AT_BOTTOM_PX = 80;

interface Stretch {
  entries: TranscriptEntry[];
  hasEarlier: boolean;
  /** While this is false, new entries are added as they come. */
  hasLater: boolean;
  through: number;
}

interface ListProps {
  runId: string;
  query: TranscriptQuery;
  /** The event to start at. Without it, the latest entries. */
  from?: number;
  /** Called when the user goes from a filtered entry to its place among the others. */
  onLeave(): void;
}

export function TranscriptList({ runId, query, from, onLeave }: ListProps) {
  const [stretch, setStretch] = useState<Stretch>();
  const held = useRef<{ stretch?: Stretch; scroll?(): void }>({}).current;
  const [failure, setFailure] = useState<Error>();
  const read = (place: TranscriptQuery, signal?: AbortSignal): Promise<TranscriptPage> =>
    get(`runs/${runId}/transcript`, { ...query, ...place }, signal);

  /** An answer is dropped if the stretch that it was to extend has changed meanwhile. */
  function show(base: Stretch | undefined, next: Stretch, scroll?: () => void): void {
    if (held.stretch !== base) return;
    Object.assign(held, { stretch: next, scroll });
    setStretch(next);
  }
  useLayoutEffect(() => held.scroll?.(), [stretch]);

  async function showLatest(signal?: AbortSignal): Promise<void> {
    const { entries, hasMore, through } = await read({}, signal);
    show(held.stretch, { entries, hasEarlier: hasMore, hasLater: false, through }, toBottom);
  }

  async function showFrom(seq: number, signal: AbortSignal): Promise<void> {
    const { entries, hasMore, through } = await read({ after: seq - 1 }, signal);
    const toEntry = (): void => (seq > 1 ? elementOf(entries[0])?.scrollIntoView() : scrollTo(0, 0));
    show(undefined, { entries, hasEarlier: seq > 1, hasLater: hasMore, through }, toEntry);
  }

  async function showEarlier(): Promise<void> {
    const { entries, hasMore } = await read({ before: held.stretch?.entries[0]?.seq });
    const base = held.stretch as Stretch;
    if ((entries.at(-1)?.seq ?? 0) >= (base.entries[0]?.seq ?? Infinity)) return;
    const all = [...entries, ...base.entries];
    const kept = all.slice(0, MOST_ENTRIES);
    const end = all.length > MOST_ENTRIES && { hasLater: true, through: kept.at(-1)?.seq ?? 0 };
    show(base, { ...base, entries: kept, hasEarlier: hasMore, ...end }, keepInPlace(base.entries[0]));
  }

  /** Returns whether there is more to catch up on. */
  async function showLater(signal?: AbortSignal): Promise<boolean> {
    const base = held.stretch as Stretch;
    const { entries, hasMore, through } = await read({ after: base.through }, signal);
    const all = [...base.entries, ...entries];
    const isFull = all.length > MOST_ENTRIES;
    const isFollowing = !base.hasLater && scrollY + innerHeight > document.body.scrollHeight - AT_BOTTOM_PX;
    // What the user has scrolled up to read must stay.
    if (isFull && !base.hasLater && !isFollowing) show(base, { ...base, hasLater: true });
    else if (entries.length === 0 && !base.hasLater) base.through = through;
    else {
      const next = { entries: all.slice(-MOST_ENTRIES), hasEarlier: base.hasEarlier || isFull, through };
      show(
        base,
        { ...next, hasLater: base.hasLater && hasMore },
        isFollowing ? toBottom : keepInPlace(base.entries.at(-1)),
      );
    }
    return hasMore && !held.stretch?.hasLater;
  }

  const error = usePolling(async (signal) => {
    if (!held.stretch) await (from ? showFrom(from, signal) : showLatest(signal));
    else if (!held.stretch.hasLater) while (await showLater(signal));
  }, 500);

  const items = useMemo(
    () => stretch?.entries.map((entry) => <EntryView key={entry.seq} {...{ entry, runId, query, onLeave }} />),
    [stretch?.entries],
  );
  const button = (name: string, act: () => Promise<unknown>) => (
    <button type="button" class="more" onClick={() => act().then(() => setFailure(undefined), setFailure)}>
      {name}
    </button>
  );
  return (
    <>
      {stretch?.hasEarlier && button("Show earlier", showEarlier)}
      {!stretch && !error && <Empty>{query.search ? "Searching…" : "Reading…"}</Empty>}
      {stretch?.entries.length === 0 && <Empty>Nothing matches.</Empty>}
      <ol class="transcript">{items}</ol>
      {stretch?.hasLater && (
        <div class="later">
          {button("Show later", showLater)}
          {button("Go to the latest", showLatest)}
        </div>
      )}
      <Problem error={[error, failure].find((cause) => cause && !(cause instanceof Disconnected))} />
    </>
  );
}

function toBottom(): void {
  scrollTo(0, document.body.scrollHeight);
}

function elementOf(entry: TranscriptEntry | undefined): HTMLElement | null {
  return document.getElementById(`entry-${entry?.seq}`);
}

/** The way to bring an entry back to where it now stands on the screen. */
function keepInPlace(entry: TranscriptEntry | undefined): () => void {
  const top = (): number => elementOf(entry)?.getBoundingClientRect().top ?? 0;
  const before = top();
  return () => scrollBy(0, top() - before);
}
