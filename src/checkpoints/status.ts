import { randomUUID } from "node:crypto";
import { open, unlink } from "node:fs/promises";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { fromRaw, type RawPath, splitRecords, toBytes } from "../git/paths.js";
import { type Git, streamGit } from "../git/plumbing.js";
import { errorCode } from "../workspace/disk.js";
import { limits, tooBig } from "./limits.js";

/** Folders end with a slash. */
export interface Listing {
  files: RawPath[];
  ignored: RawPath[];
  unreadable: RawPath[];
  repositories: RawPath[];
}

/**
 * Lists what is in `folder`, relative to `top`, where the .gitignore files start. Against an empty index one
 * `git status` names every file and, unlike `ls-files`, exactly the entries that a rule matches.
 */
export async function listWorkingTree(git: Git, top: RawPath, folder: RawPath, rules: string): Promise<Listing> {
  // The rules come from files that a repository can choose, so they go in a file with no name, which no command can read.
  const rulesPath = join(git.gitDir, randomUUID());
  const rulesFile = await open(rulesPath, "wx+", 0o600);
  try {
    await unlink(rulesPath);
    await rulesFile.write(toBytes(rules), 0, rules.length, 0);
    const settings = ["-C", fromRaw(folder), "-c", "core.excludesFile=/dev/fd/3"];
    const call = {
      args: [
        ...settings,
        "status",
        "--porcelain",
        "-z",
        "--untracked-files=all",
        "--ignored=matching",
        "--no-renames",
        ".",
      ],
      env: { GIT_WORK_TREE: fromRaw(top) },
      descriptor: rulesFile.fd,
      timeoutMs: limits.listingMs,
    };
    const { output, warnings } = await streamGit(git, call, readListing);
    return sortOut(output, warnings);
  } catch (error) {
    if (errorCode(error) !== "ETIMEDOUT") throw error;
    throw tooBig(fromRaw(folder), `listing its files took over ${limits.listingMs / 1000} seconds`);
  } finally {
    await rulesFile.close();
  }
}

async function readListing(stdout: Readable): Promise<string[]> {
  return splitRecords(Buffer.concat(await stdout.toArray()));
}

function sortOut(records: readonly string[], warnings: string): Listing {
  const refusals = warnings.matchAll(/^warning: could not open directory '(.+\/)': Permission denied$/gm);
  const unreadable = Array.from(refusals, (match) => match[1] as RawPath);
  const listing: Listing = { files: [], ignored: [], unreadable, repositories: [] };
  for (const record of records) {
    const path = record.slice(3);
    if (record.startsWith("!!")) listing.ignored.push(path);
    else if (path.endsWith("/")) listing.repositories.push(path);
    else listing.files.push(path);
  }
  return listing;
}
