// What the built-in tools ask of a workspace. src/workspace provides it.
import type { Stats } from "node:fs";
import type { ExecOptions, ExecResult } from "./contract.js";

/** Matches what `mask` writes. */
export const MASK_PATTERN = /\[masked secret\]/;

export interface ToolWorkspace {
  readonly files: Files;
  readonly shell: CommandRunner;
  mask(text: string): string;
}

/** The most that is ever held in memory as one file. */
export const MAX_FILE_BYTES = 10_000_000;

export interface OpenFile {
  /** Absolute and free of links, so the same for every spelling of the path. */
  location: string;
  stats: Stats;
  /** Fewer bytes than asked for only at the end of the file. `into` spares an allocation. */
  read(position: number, length: number, into?: Buffer): Promise<Buffer>;
}

/** A file as it is on disk, and as it is to be. */
export interface FileDraft {
  readonly name: string;
  readonly location: string;
  readonly before: { stats: Stats; bytes: Buffer } | undefined;
  /** Undefined for no file. */
  bytes: Buffer | undefined;
  /** Gives a new file its owner and mode. */
  movedFrom?: Stats;
}

/** Confined access to files. Every method takes a path as the model or the caller spelled it. */
export interface Files {
  readText(name: string): Promise<string>;
  writeText(name: string, text: string): Promise<void>;
  /** The file is closed when `use` settles. */
  open<T>(name: string, use: (file: OpenFile) => Promise<T>): Promise<T>;
  /** Writes the `bytes` that `change` makes from the present file, unless that file changes in the meantime. */
  update<T extends { bytes: Buffer }>(
    name: string,
    change: (file: OpenFile | undefined) => Promise<T>,
  ): Promise<T & { location: string }>;
  /** Writes every draft that `change` has altered, or none. All spellings of a path give the same draft. */
  updateTogether<T>(change: (draftOf: (name: string) => Promise<FileDraft>) => Promise<T>): Promise<T>;
  /** The absolute path that the other methods take `name` to mean, with its links not yet followed. */
  resolve(name: string): Promise<string>;
  isLink(name: string): Promise<boolean>;
  /** Whether it leads into a temporary folder of the run's. */
  isScratch(name: string): Promise<boolean>;
  search(query: SearchQuery, signal: AbortSignal): Promise<SearchResult>;
  /** Why the other methods would refuse this path. They still judge it themselves. */
  whyBarred(name: string, access: "read" | "write"): Promise<string | undefined>;
  /** The locations that were opened for writing since the last call. */
  takeWritten(): string[];
}

export interface SearchQuery {
  /** Without one, files are listed. */
  pattern?: string;
  isLiteral?: boolean;
  ignoreCase?: boolean;
  /** How many lines to give on each side of a match. */
  context?: number;
  /** One match for each file is enough. */
  firstOnly?: boolean;
  glob?: string;
  path: string;
  maxHits: number;
  timeoutMs: number;
}

export interface Hit {
  /** Relative to the root where it is inside it. */
  path: string;
  match?: Match;
}

/** Only a position. ripgrep may have been led through a link made while it walked, so its text is never shown. */
export interface Match {
  line: number;
  /** Of the line, in bytes after any byte-order mark. */
  offset: number;
  /** In bytes, from 1. */
  column: number;
}

export interface SearchResult extends RipgrepOutcome {
  /** Ordered by path, then line. */
  hits: Hit[];
  /** The lines around them, and maybe around matches that were left out. */
  nearby: Hit[];
  hasMore: boolean;
}

export interface RipgrepOutcome {
  /** Such as a faulty pattern or an unreadable folder. */
  complaint: string;
  timedOut: boolean;
}

export interface CommandOptions extends ExecOptions {
  /** Return after a first look at the output, and leave the command running. */
  background?: boolean;
  /** How much output is kept whole, in place of the usual amount. */
  shownBytes?: number;
}

export interface BackgroundJob {
  /** What `kill` takes to end the job. */
  pids: string[];
  log: string;
}

export interface CommandResult extends ExecResult {
  /** Present while the command, or something that it started, is still running. */
  job?: BackgroundJob;
  /** What the runtime had to do around the command, in sentences for the model. */
  notes: string[];
}

export interface CommandRunner {
  readonly sandbox: { active: boolean; reason?: string };
  run(command: string, options: CommandOptions): Promise<CommandResult>;
}

/** A refusal or failure whose message tells the reader, model or person, what to do instead. */
export class WorkspaceError extends Error {
  override readonly name = "WorkspaceError";
  /** The system's code, such as `ENOENT`, where the system gave one. */
  code?: string;
}

export function readWhole(name: string, { stats, read }: OpenFile): Promise<Buffer> {
  if (stats.size <= MAX_FILE_BYTES) return read(0, stats.size);
  throw new WorkspaceError(
    `${name} is ${formatSize(stats.size)}, over the limit of ${formatSize(MAX_FILE_BYTES)} for a file that is loaded whole. Use a command on it instead.`,
  );
}

export function stamp(stats: Stats | undefined): string {
  return stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}` : "absent";
}

export function formatSize(bytes: number): string {
  if (bytes < 10_000) return `${bytes} bytes`;
  return bytes < 1e6 ? `${Math.round(bytes / 1e3)} kB` : `${Number((bytes / 1e6).toFixed(1))} MB`;
}
