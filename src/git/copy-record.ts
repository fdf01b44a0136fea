// Which of the user's ignored files a worktree of ours was given. It is kept where commands cannot write.
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { STATE_FOLDER } from "../journal/layout.js";
import { statsOf } from "../workspace/disk.js";
import { GitError } from "./command.js";
import type { RawPath } from "./paths.js";

/** Paths are from the top. */
export interface CopyRecord {
  files: RawPath[];
  /** The same, with one entry for an ignored folder that holds many. */
  places: RawPath[];
}

const RECORD = "copied.json";

/** The top of the innermost worktree of ours that holds this path. */
export function ownWorktreeAround(path: string): string | undefined {
  return /^.*\/\.agentloop\/worktrees\/[^/]+/s.exec(path)?.[0];
}

/** For the runtime's own files about a worktree. */
export function checkoutFolder(top: string): string {
  return join(top, STATE_FOLDER, "checkout");
}

/** Empties it, since a branch may have brought files of the same names. */
export async function resetCheckoutFolder(top: string): Promise<void> {
  if (statsOf(join(top, STATE_FOLDER))?.isDirectory() === false)
    throw new GitError(`The branch has a file or link called ${STATE_FOLDER}. Remove it with git rm, and commit that.`);
  await rm(checkoutFolder(top), { recursive: true, force: true });
  await mkdir(checkoutFolder(top), { recursive: true });
  await writeFile(join(checkoutFolder(top), ".gitignore"), "*\n");
}

export function writeCopyRecord(top: string, record: CopyRecord): Promise<void> {
  return writeFile(join(checkoutFolder(top), RECORD), JSON.stringify(record));
}

export async function readCopyRecord(top: string): Promise<CopyRecord> {
  const none = { files: [], places: [] };
  if (ownWorktreeAround(top) !== top) return none;
  try {
    return { ...none, ...JSON.parse(await readFile(join(checkoutFolder(top), RECORD), "utf8")) };
  } catch {
    return none;
  }
}
