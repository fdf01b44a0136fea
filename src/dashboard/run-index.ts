import { open, stat } from "node:fs/promises";
import { inTurns } from "../in-turn.js";
import type { JournalEvent } from "../journal/events.js";
import { runLayout } from "../journal/layout.js";
import { JOURNAL_START, readJournal } from "../journal/reader.js";
import { reduce } from "../journal/state.js";
import { ChangeLog } from "../store/changes.js";
import { refuseUnlessFolder } from "../store/state-folder.js";
import { RunView } from "../store/view/index.js";
import type { RunSpan } from "../store/view/spans.js";
import type { DashboardHost, TranscriptEntry } from "./contract.js";
import { contentOf } from "./entries.js";
import { isOnTimeline } from "./timeline.js";

/** Events that lie closer together than this are fetched with one read. */
const NEAR_BYTES = 64 * 1024;

/** Where an entry of the transcript is, and what it can be filtered by. */
export interface EntryRef extends Pick<TranscriptEntry, "seq" | "iteration" | "kind" | "tone" | "isRefused"> {
  /** Of a tool's result: the event that holds the call. */
  reply?: number;
}

/** Follows one journal. It reads each event once and keeps no transcript text, only where to find it. */
export class RunIndex {
  readonly timeline = new Map<number, RunSpan>();
  readonly view = new RunView((span) => isOnTimeline(span) && this.timeline.set(span.firstSeq, span));
  readonly changes = new ChangeLog();
  readonly rows: EntryRef[] = [];
  /** Why the journal cannot be read past what `view` holds. */
  damage: string | undefined;
  filesSeq = 0;
  readonly #host: DashboardHost;
  readonly #layout: { dir: string; journal: string };
  /** By an event's number, where it ends. */
  readonly #ends = [0];
  /** By scope, the model's latest message. */
  readonly #replies = new Map<string, number>();
  readonly #inTurn = inTurns();
  #position = JOURNAL_START;
  #file: { ino: number; size: number } | undefined;

  constructor(host: DashboardHost, root: string, runId: string) {
    this.#host = host;
    this.#layout = runLayout(root, runId);
  }

  /** Takes in what was appended. False when the file was changed in another way, so that a new index is needed. */
  catchUp(): Promise<boolean> {
    return this.#inTurn(() => this.#readOn());
  }

  async events(seqs: readonly number[]): Promise<Map<number, JournalEvent>> {
    const start = (seq = 0): number => this.#ends[seq - 1] ?? 0;
    const end = (seq = 0): number => this.#ends[seq] ?? 0;
    const groups: number[][] = [];
    for (const seq of [...new Set(seqs)].sort((a, b) => a - b)) {
      const group = groups.at(-1);
      if (group && start(seq) - end(group.at(-1)) < NEAR_BYTES) group.push(seq);
      else groups.push([seq]);
    }
    const events = new Map<number, JournalEvent>();
    const file = await open(this.#layout.journal);
    try {
      for (const group of groups) {
        const from = start(group[0]);
        const bytes = Buffer.alloc(end(group.at(-1)) - from);
        await file.read(bytes, 0, bytes.length, from);
        for (const seq of group)
          events.set(seq, JSON.parse(bytes.toString("utf8", start(seq) - from, end(seq) - from).trim()));
      }
    } finally {
      await file.close();
    }
    return events;
  }

  async #readOn(): Promise<boolean> {
    const { dir, journal } = this.#layout;
    await refuseUnlessFolder(dir);
    const { ino, size } = await stat(journal);
    if (this.#file?.ino === ino && this.#file.size === size) return true;
    if (this.#file && (this.#file.ino !== ino || this.damage || !(await this.#isLastEventInPlace()))) return false;
    this.#file = { ino, size };
    try {
      for await (const { event, position } of readJournal(journal, this.#position)) {
        this.#add(event);
        this.#ends.push(position.offset);
        this.#position = position;
      }
    } catch (error) {
      const { name, message } = error as Error;
      const place = `${journal} cannot be read after line ${this.#position.line}`;
      this.damage = name === "JournalError" ? message : `${place}: ${message}`;
    }
    return true;
  }

  /** An editor may have saved the file anew, longer or shorter. */
  async #isLastEventInPlace(): Promise<boolean> {
    const { seq } = this.#position;
    return seq === 0 || (await this.events([seq]).catch(() => undefined))?.get(seq)?.seq === seq;
  }

  #add(event: JournalEvent): void {
    const { scope, seq } = event;
    const state = reduce(this.view.state, event);
    const content = contentOf(event, this.#host);
    const span = this.view.add(event, state);
    this.changes.add(event, state);
    if (event.type === "checkpoint.saved" && event.files.length > 0) this.filesSeq = seq;
    if (event.type === "message" && event.message.role === "assistant") this.#replies.set(scope, seq);
    if (event.type === "iteration.finished") this.#replies.delete(scope);
    if (!content) return;
    const row: EntryRef = { seq, iteration: span?.iteration, kind: content.kind, tone: content.tone };
    if (event.type === "message" && event.message.role === "tool") {
      row.reply = this.#replies.get(scope);
      row.isRefused = span?.isRefused === true;
    }
    this.rows.push(row);
  }
}
