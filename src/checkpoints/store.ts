import { type Dirent, lstatSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import { ignoreMissing, readIfPlain, replaceFile } from "../git/files.js";
import { withSlash } from "../git/paths.js";
import { type Git, runGit } from "../git/plumbing.js";
import { errorCode, orUndefined } from "../workspace/disk.js";
import { withLock } from "./lock.js";

const fixedFiles = {
  HEAD: "ref: refs/heads/unborn\n",
  config: `[core]
repositoryformatversion = 0
bare = true
hooksPath = /dev/null
protectNTFS = false
protectHFS = false
compression = 1
fsync = all
[fastimport]
unpackLimit = 0
[repack]
writeBitmaps = false
[pack]
writeReverseIndex = false
windowMemory = 64m
`,
};
const ownFiles = [...Object.keys(fixedFiles), "seal", "cache", "inventory", "incomplete"];
const maxPacks = 48;
/** Starts the name of a folder, beside the store, that holds what was found damaged. */
export const DAMAGED_PREFIX = "damaged-";

export function isObjectId(text: string): boolean {
  return /^[0-9a-f]{40}$/.test(text);
}

export function runRef(runId: string): string {
  return `refs/runs/${Buffer.from(runId).toString("hex")}`;
}

/** The run that a file in `refFolder` belongs to. */
export function runOfRef(name: string): string {
  return Buffer.from(name, "hex")
    .toString()
    .replace(/\/combined$/, "");
}

export function refFolder(git: Git): string {
  return join(git.gitDir, "refs/runs");
}

/** A line of commits beside the run's own, whose tip must stay the workspace as last seen. */
export function combinedOf(runId: string): string {
  return `${runId}/combined`;
}

export function cachePath(git: Git): string {
  return join(git.gitDir, "cache");
}

/** The run's latest checkpoint. */
export async function readTip(git: Git, runId: string): Promise<string | undefined> {
  const tip = (await readIfPlain(join(git.gitDir, runRef(runId)))).trim();
  return isObjectId(tip) ? tip : undefined;
}

/** Runs `work` as the store's only writer. */
export async function withStore<Result>(git: Git, root: string, work: () => Promise<Result>): Promise<Result> {
  const storeDir = dirname(git.gitDir);
  await refuseLinks(root, storeDir);
  mkdirSync(storeDir, { recursive: true });
  return withLock(join(storeDir, "lock"), work);
}

/** A cloned repository could point the store at any folder of the user's. */
async function refuseLinks(root: string, storeDir: string): Promise<void> {
  for (let path = storeDir; path !== root && path.startsWith(withSlash(root)); path = dirname(path)) {
    if (orUndefined(() => lstatSync(path), ignoreMissing)?.isSymbolicLink()) {
      throw new Error(`${relative(root, path)} is a link, so checkpoints cannot be kept below it. Remove the link.`);
    }
  }
}

/** What no clone or copy can carry along: the identity of the folder itself. */
async function identityOf(git: Git): Promise<string | undefined> {
  const stats = orUndefined(() => lstatSync(git.gitDir, { bigint: true }), ignoreMissing);
  return stats?.isDirectory() ? `${stats.ino} ${stats.birthtimeNs}` : undefined;
}

export async function isSealed(git: Git): Promise<boolean> {
  return (await readIfPlain(join(git.gitDir, "seal"))) === (await identityOf(git));
}

/**
 * Creates the store, or cuts it down to what this code writes. That removes both what a killed run left (locks, partial
 * packs) and what someone else put there (hooks, settings, alternates, links).
 */
export async function prepareStore(git: Git): Promise<void> {
  const { gitDir } = git;
  if (!(await identityOf(git))) {
    rmSync(gitDir, { force: true });
    // It holds copies of private files.
    mkdirSync(gitDir, { mode: 0o700 });
  }
  const isFolder = (entry: Dirent, ...names: string[]): boolean => entry.isDirectory() && names.includes(entry.name);
  await keepOnly(
    gitDir,
    (entry) => isFolder(entry, "objects", "refs") || (entry.isFile() && ownFiles.includes(entry.name)),
  );
  await keepOnly(join(gitDir, "objects"), (entry) => isFolder(entry, "pack"));
  await keepOnly(packFolder(git), (entry) => entry.isFile() && /^pack-[0-9a-f]{40}\.(?:pack|idx)$/.test(entry.name));
  await keepOnly(join(gitDir, "refs"), (entry) => isFolder(entry, "runs"));
  await keepOnly(refFolder(git), (entry) => entry.isFile() && /^[0-9a-f]+$/.test(entry.name));
  for (const [name, text] of Object.entries(fixedFiles)) {
    if ((await readIfPlain(join(gitDir, name))) !== text) await replaceFile(join(gitDir, name), text);
  }
  if (await isSealed(git)) return;
  await adopt(git);
  await replaceFile(join(dirname(gitDir), ".gitignore"), "*\n");
  writeFileSync(join(gitDir, "seal"), (await identityOf(git)) ?? "");
}

async function keepOnly(folder: string, isOwn: (entry: Dirent) => boolean): Promise<void> {
  mkdirSync(folder, { recursive: true });
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (!isOwn(entry)) await rm(join(folder, entry.name), { recursive: true, force: true });
  }
}

/** A store that was copied here keeps its checkpoints, but only under names worked out afresh from their content. */
async function adopt(git: Git): Promise<void> {
  for (const name of ["cache", "inventory"]) rmSync(join(git.gitDir, name), { force: true });
  await keepOnly(packFolder(git), (entry) => entry.name.endsWith(".pack"));
  for (const pack of await listPacks(git)) {
    await runGit(git, { args: ["index-pack", pack] }).catch((error) => {
      // Git does not see a pack without an index, so a damaged one can wait for the inspection.
      if (errorCode(error) !== "EGIT") throw error;
    });
  }
}

export function packFolder(git: Git): string {
  return join(git.gitDir, "objects/pack");
}

async function listPacks(git: Git): Promise<string[]> {
  const names = readdirSync(packFolder(git));
  return names.filter((name) => name.endsWith(".pack")).map((name) => join(packFolder(git), name));
}

/** Every save adds a pack, and git slows down with each. Merging the small ones also stores versions as deltas. */
export async function mergePacks(git: Git): Promise<void> {
  if ((await listPacks(git)).length <= maxPacks) return;
  // Housekeeping must not fail a save, and git before 2.32 lacks the option.
  await runGit(git, { args: ["repack", "-d", "-n", "-q", "--geometric=2"] }).catch(() => prepareStore(git));
}
