import { existsSync } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import type { JournalEvent } from "../journal/events.js";
import { runLayout, stateLayout } from "../journal/layout.js";
import { foldJournal, type JournalPosition, type Unmask } from "../journal/reader.js";
import type { RunState } from "../journal/state.js";
import { UsageError } from "../usage-error.js";
import { isRunId, refuseUnlessFolder } from "./state-folder.js";

/** A run marks its journal as alive a few times a second, so it may have worked this long past the last mark. */
const UNMARKED_MS = 400;

export interface StoredRun {
  state: RunState;
  position: JournalPosition;
  /** No change to a file after this time can be the run's. */
  aliveUntil: number;
}

/** Oldest first. */
export async function runIds(root: string): Promise<string[]> {
  const entries = await readdir(stateLayout(root).runs, { withFileTypes: true }).catch(() => []);
  return entries
    .filter((entry) => entry.isDirectory() && isRunId(entry.name))
    .map(({ name }) => name)
    .sort();
}

/** The run that started this one, for its race or one of its tasks. Such a run's id is its parent's and a number. */
export function parentOf(runId: string, ids: readonly string[]): string | undefined {
  const parent = /^(.+-.+-.+)-\d+$/.exec(runId)?.[1];
  return parent && ids.includes(parent) ? parent : undefined;
}

export function requireRun(root: string, runId: string): void {
  if (typeof runId === "string" && isRunId(runId) && existsSync(runLayout(root, runId).journal)) return;
  throw noSuchRun(root, runId);
}

export function noSuchRun(root: string, runId: string): UsageError {
  return new UsageError(
    `There is no run ${JSON.stringify(runId)} in ${root}. \`agentloop list\` shows the runs; --cwd chooses another folder.`,
  );
}

export async function loadRun(
  root: string,
  runId: string,
  onEvent?: (event: JournalEvent, state: RunState) => void,
  unmask?: Unmask,
): Promise<StoredRun> {
  const { dir, journal } = runLayout(root, runId);
  await refuseUnlessFolder(dir);
  const folded = await foldJournal(journal, onEvent, unmask);
  if (!folded)
    throw new UsageError(`Run ${runId} was stopped before it began, so nothing was recorded. Start a new run.`);
  const { mtimeMs } = await stat(journal);
  return { ...folded, aliveUntil: mtimeMs + (folded.state.files?.settled ? 0 : UNMARKED_MS) };
}
