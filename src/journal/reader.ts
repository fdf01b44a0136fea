import { createReadStream } from "node:fs";
import { parseJson } from "../../providers/json.js";
import { JOURNAL_FORMAT, type JournalEvent } from "./events.js";
import type { References } from "./references.js";
import { type RunState, reduce } from "./state.js";

export class JournalError extends Error {
  override readonly name = "JournalError";
}

/** A place in a journal just after an event. */
export interface JournalPosition {
  offset: number;
  line: number;
  seq: number;
}

export const JOURNAL_START: JournalPosition = { offset: 0, line: 0, seq: 0 };

export type Unmask = (event: JournalEvent, references?: References) => JournalEvent;

const NEWLINE = 0x0a;

/** Streams the events after `from`. A torn last line is dropped; any other damage throws. */
export async function* readJournal(
  path: string,
  from: JournalPosition = JOURNAL_START,
): AsyncGenerator<{ event: JournalEvent; position: JournalPosition; references?: References }> {
  let { line, seq } = from;
  let unreadable: number | undefined;
  for await (const { text, offset } of readLines(path, from.offset)) {
    line++;
    if (text === "") continue;
    if (unreadable) throw damaged(path, unreadable, "it is not JSON");
    const value = parseJson(text);
    if (value === undefined) unreadable = line;
    else {
      const { references, ...event }: JournalEvent & { references?: References } = checkEvent(value, ++seq, path, line);
      yield { event, position: { offset, line, seq }, references };
    }
  }
}

/** Undefined when the journal holds no event, as after a kill in a run's first moment. */
export async function foldJournal(
  path: string,
  onEvent?: (event: JournalEvent, state: RunState) => void,
  unmask?: Unmask,
): Promise<{ state: RunState; position: JournalPosition } | undefined> {
  let folded: { state: RunState; position: JournalPosition } | undefined;
  for await (const { event: stored, position, references } of readJournal(path)) {
    const event = unmask?.(stored, references) ?? stored;
    try {
      folded = { state: reduce(folded?.state, event), position };
      onEvent?.(event, folded.state);
    } catch (error) {
      throw damaged(path, position.line, `its ${event.type} event makes no sense (${(error as Error).message})`);
    }
  }
  return folded;
}

async function* readLines(path: string, start: number): AsyncGenerator<{ text: string; offset: number }> {
  let pieces: Buffer[] = [];
  let offset = start;
  const take = (): { text: string; offset: number } => {
    const bytes = Buffer.concat(pieces);
    pieces = [];
    offset += bytes.length;
    // Trimming also takes off a byte-order mark and a carriage return.
    return { text: bytes.toString().trim(), offset };
  };
  for await (const chunk of createReadStream(path, { start }) as AsyncIterable<Buffer>) {
    let from = 0;
    for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE, from)) {
      pieces.push(chunk.subarray(from, end + 1));
      from = end + 1;
      yield take();
    }
    pieces.push(chunk.subarray(from));
  }
  yield take();
}

function checkEvent(value: unknown, seq: number, path: string, line: number): JournalEvent {
  const event = (value ?? {}) as Record<string, unknown>;
  if (typeof event.format === "number" && event.format > JOURNAL_FORMAT) {
    throw new JournalError(
      `${path} has format ${event.format}, and this agentloop reads up to format ${JOURNAL_FORMAT}. Upgrade agentloop to open it. The file was left alone.`,
    );
  }
  if (![event.type, event.scope, event.at].every((field) => typeof field === "string")) {
    throw damaged(path, line, "it is not an event");
  }
  if (event.seq !== seq) throw damaged(path, line, `event ${seq} should stand there`);
  if ((event.type === "run.started") !== (seq === 1)) throw damaged(path, line, "a journal has one run.started, first");
  if (seq === 1 && !isSpec(event.spec)) throw damaged(path, line, "it does not describe a run");
  return value as JournalEvent;
}

function isSpec(spec: unknown): boolean {
  const { workflow, settings } = (spec ?? {}) as { workflow?: { steps?: unknown }; settings?: unknown };
  return Array.isArray(workflow?.steps) && settings instanceof Object;
}

function damaged(path: string, line: number, why: string): JournalError {
  return new JournalError(
    `${path} is damaged at line ${line}: ${why}. The file was left alone. Repair that line, or keep a copy and cut the file off before it.`,
  );
}
