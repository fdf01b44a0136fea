// What git's own logs say has happened to HEAD and the stash. They are read as plain files, around every command.

import { statSync } from "node:fs";
import type { GitMark } from "../journal/events.js";
import { orUndefined } from "../workspace/disk.js";
import { readIfPlain } from "./files.js";
import { toBytes } from "./paths.js";
import type { Repository } from "./repository.js";

const MOST_STASHES = 10;
const MOST_LOG_BYTES = 2 ** 26;
const ENTRY = /^([0-9a-f]{40,64}) ([0-9a-f]{40,64}) [^\t\n]*\t?(.*)$/gm;

export interface HeadMove {
  from: string;
  to: string;
  /** Such as "pull: Fast-forward". */
  message: string;
}

export async function readGitMark({ commonDir, gitDir }: Repository): Promise<GitMark> {
  const stashLog = `${commonDir}/logs/refs/stash`;
  const stashes = sizeOf(stashLog) > 0 ? await readLog(stashLog, 0) : [];
  return { head: sizeOf(`${gitDir}/logs/HEAD`), stashes: stashes.slice(-MOST_STASHES).map(({ to }) => to) };
}

export async function headMoves({ gitDir }: Repository, since: GitMark, now: GitMark): Promise<HeadMove[]> {
  const moves = now.head > since.head ? await readLog(`${gitDir}/logs/HEAD`, since.head, now.head) : [];
  return moves.filter(({ from, to }) => from !== to);
}

/** The commit that HEAD was on at a mark. Undefined if the log is off, or has been cut since. */
export async function headAt({ gitDir }: Repository, { head }: GitMark): Promise<string | undefined> {
  const text = (await readIfPlain(toBytes(`${gitDir}/logs/HEAD`), MOST_LOG_BYTES)).slice(0, head);
  return text[head - 1] === "\n" ? [...text.matchAll(ENTRY)].at(-1)?.[2] : undefined;
}

function sizeOf(path: string): number {
  return orUndefined(() => statSync(toBytes(path), { throwIfNoEntry: false })?.size) ?? 0;
}

async function readLog(path: string, start: number, end?: number): Promise<HeadMove[]> {
  const text = (await readIfPlain(toBytes(path), MOST_LOG_BYTES)).slice(start, end);
  return Array.from(text.matchAll(ENTRY), ([, from = "", to = "", message = ""]) => ({ from, to, message }));
}
