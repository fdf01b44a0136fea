import { appendFile, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, relative } from "node:path";
import { renderPrompt } from "../prompts.js";
import { cleanText } from "../text-file.js";
import { formatCount, plural } from "../units.js";
import type { RunWorkspace } from "../workspace/contract.js";
import { keepEnds, shareOfWindow } from "./window.js";

const MAX_LOADED_CHARS = 16_000;
const MOST_LOG_LINES = 3;
const LOG_LINE = /^- \[run \S+, iteration \d+\] /;

export interface Memory {
  workspace: RunWorkspace;
  /** Absolute. */
  path: string;
  /** As the model and the user are told it. */
  name: string;
  /** The notes as the open iteration found them. */
  snapshot: string;
  /** Where lines go that the model removes. */
  archive: string;
  notify(text: string): void;
}

/** Creates the file if it is missing. Throws when it cannot serve as notes. */
export async function ensureMemory(workspace: RunWorkspace, path: string): Promise<void> {
  if ((await read({ workspace, path })) === undefined) await workspace.writeFile(path, "");
}

/** The notes as they are now, as a part of the iteration's first message. Empty when there are none. */
export async function loadMemory(memory: Memory, contextWindow: number | undefined): Promise<string> {
  const { name: file, workspace } = memory;
  const whole = await read(memory).catch((error: Error) =>
    memory.notify(`The notes were not loaded. ${error.message}`),
  );
  const all = workspace.mask(cleanText(whole ?? ""));
  await writeFile(memory.snapshot, all);
  const text = withLatestLog(all);
  if (!text) return "";
  const limit = shareOfWindow(contextWindow, MAX_LOADED_CHARS);
  const loaded = renderPrompt("memory", { file, text: keepEnds(text, limit, "memory-gap") });
  if (text.length <= limit) return loaded;
  memory.notify(
    `${file} has ${formatCount(text.length)} characters; its first and last ${formatCount(Math.floor(limit / 2))} were loaded, and the model was asked to condense it.`,
  );
  return `${loaded}\n\n${renderPrompt("memory-condense", { file, limit: Math.floor(limit / 2) })}`;
}

/** The runtime's own lines would otherwise make each opening message longer than the last. */
function withLatestLog(text: string): string {
  const lines = text.split("\n");
  const older = lines.flatMap((line, at) => (LOG_LINE.test(line) ? at : [])).slice(0, -MOST_LOG_LINES);
  const dropped = new Set(older);
  const gap = renderPrompt("memory-log-gap", { count: older.length });
  return lines.flatMap((line, at) => (at === older.at(-1) ? gap : dropped.has(at) ? [] : line)).join("\n");
}

/** Adds the runtime's line of facts, masks any secret in the notes, and archives what the model removed. */
export async function recordInMemory(memory: Memory, line: string): Promise<void> {
  const { path, workspace } = memory;
  try {
    const text = workspace.mask((await read(memory)) ?? "");
    await archiveRemoved(memory, text);
    if (text.trimEnd().endsWith(workspace.mask(line))) return;
    const newline = text.includes("\r\n") ? "\r\n" : "\n";
    const separator = text === "" || text.endsWith("\n") ? "" : newline;
    await workspace.writeFile(path, `${text}${separator}${workspace.mask(line)}${newline}`);
  } catch (error) {
    memory.notify(`The notes were not updated. ${(error as Error).message}`);
  }
}

async function archiveRemoved(memory: Memory, text: string): Promise<void> {
  const before = await readFile(memory.snapshot, "utf8").catch(() => "");
  const kept = new Set(cleanText(text).split("\n"));
  const removed = before.split("\n").filter((line) => line.trim() && !kept.has(line));
  if (removed.length > 0) {
    await mkdir(dirname(memory.archive), { recursive: true });
    await appendFile(memory.archive, `## Removed ${new Date().toISOString()}\n\n${removed.join("\n")}\n\n`);
    const where = relative(memory.workspace.root, memory.archive);
    memory.notify(`Archived ${plural(removed.length, "line")} that left the notes in ${where}.`);
  }
  await rm(memory.snapshot, { force: true });
}

async function read({ workspace, path }: Pick<Memory, "workspace" | "path">): Promise<string | undefined> {
  try {
    return await workspace.readFile(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
}
