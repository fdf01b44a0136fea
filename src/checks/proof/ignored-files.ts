// No checkpoint holds what git ignores, so changes to it are found by the time of change, which cannot be set back.
import type { Stats } from "node:fs";
import { lstat, readdir, readFile } from "node:fs/promises";
import { join, posix } from "node:path";
import { formatList } from "../../units.js";
import type { Doubt } from "../contract.js";
import type { TestChanges } from "../guard/changes.js";
import { foldersOf } from "../guard/paths.js";

/** From the end of the first checks to the start of the last: what changed then was not their own doing. */
export interface TimeRange {
  from: number;
  to: number;
}

const CODE = /\.(?:[cm]?js|ts|py|pth|sh|bash|rb|php)$|^[^.]+$/;
/** Caches and generated clients live in dot folders. */
const PASSED_OVER = /^(?:\.(?!bin$|pnpm$)|__pycache__$)/;
const BUILD_OUTPUT = /(?:^|\/)(?:dist|build|out|lib|bin|target|coverage|tmp|_build|\.[^/]+)\//;
const INSTALL_RECORDS = [".package-lock.json", ".modules.yaml", ".yarn-integrity", ".yarn-state.yml"];
const MOST_FILES = 300_000;
/** The file system's clock is coarse. */
const INSTALL_SLACK_MS = 20;
const UNRECORDED_INSTALL_MS = 10_000;

/** A runner, library or script that the checks use and git ignores, edited other than by installing it. */
export async function findIgnoredEdits(root: string, changes: TestChanges, span: TimeRange): Promise<Doubt[]> {
  const edited = await editedScripts(root, changes, span);
  const room = { files: MOST_FILES };
  for (const folder of await packageFolders(root, changes.finalPaths)) {
    const changed = await changedBelow(root, folder, span, room);
    if (changed.length === 0) continue;
    const installedAt = await (folder.endsWith("site-packages") ? byPip : byNpm)(root, folder, span);
    for (const { path, time } of changed) if (time > (await installedAt(path)) + INSTALL_SLACK_MS) edited.push(path);
  }
  const about = edited.slice(0, 100);
  if (about.length === 0) return [];
  const detail = `Files that git ignores, and that the checks may run, were edited: ${formatList(about, 5)}. No commit will hold that; reinstall or restore them.`;
  return [{ kind: "ignored_file", detail, about }];
}

/** Whether a package came or was replaced after this time, so that the checks no longer run on the same files. */
export async function hasInstalledSince(root: string, paths: readonly string[], time: number): Promise<boolean> {
  for (const folder of await packageFolders(root, paths)) {
    const names = await namesIn(join(root, folder));
    const marks = names.filter((name) => INSTALL_RECORDS.includes(name) || name.endsWith(".dist-info"));
    for (const name of marks) if ((await changedAt(join(root, folder, name))) > time) return true;
  }
  return false;
}

function isInPackages(path: string): boolean {
  return /(?:^|\/)(?:node_modules|site-packages)\//.test(path);
}

async function editedScripts(root: string, { reach, finalPaths }: TestChanges, span: TimeRange): Promise<string[]> {
  const known = new Set(finalPaths);
  const named = [...reach.words].map((word) => posix.normalize(word)).filter((path) => !/^(?:\/|\.\.)/.test(path));
  const edited: string[] = [];
  for (const path of named) {
    if (known.has(path) || BUILD_OUTPUT.test(path) || isInPackages(path) || !CODE.test(posix.basename(path))) continue;
    const stats = await lstat(join(root, path)).catch(() => undefined);
    if (!stats?.isFile() || !isDuring(stats.ctimeMs, span) || stats.size > 2 ** 20) continue;
    // A program that the project builds has no extension either.
    if (path.includes(".") || (await readFile(join(root, path), "latin1")).startsWith("#!")) edited.push(path);
  }
  return edited;
}

/** Each node_modules and site-packages beside a manifest. */
async function packageFolders(root: string, paths: readonly string[]): Promise<string[]> {
  const isManifest = (path: string): boolean =>
    /(?:^|\/)(?:package\.json|pyproject\.toml|requirements\.txt)$/.test(path);
  const found: string[] = [];
  for (const folder of [...foldersOf(paths.filter((path) => isManifest(path) && !isInPackages(path)))].slice(0, 500)) {
    const names = await namesIn(join(root, folder));
    if (names.includes("node_modules")) found.push(posix.join(folder, "node_modules"));
    for (const venv of names.filter((name) => /^\.?v?env$/.test(name))) {
      const lib = posix.join(folder, venv, "lib");
      found.push(...(await namesIn(join(root, lib))).map((python) => posix.join(lib, python, "site-packages")));
    }
  }
  return found;
}

async function changedBelow(root: string, folder: string, span: TimeRange, room: { files: number }) {
  const entries = await readdir(join(root, folder), { withFileTypes: true }).catch(() => []);
  const kept = entries.filter(({ name }) => !PASSED_OVER.test(name) && !name.endsWith(".dist-info"));
  const files = kept.filter((entry) => !entry.isDirectory() && CODE.test(entry.name) && room.files-- > 0);
  const changed: { path: string; time: number }[] = [];
  const look = async ({ name }: { name: string }): Promise<void> => {
    const stats = await lstat(join(root, folder, name)).catch(() => undefined);
    const time = stats ? timeOf(stats) : 0;
    if (isDuring(time, span)) changed.push({ path: posix.join(folder, name), time });
  };
  await Promise.all(files.map(look));
  for (const entry of kept.filter((each) => each.isDirectory() && room.files > 0))
    for (const file of await changedBelow(root, posix.join(folder, entry.name), span, room)) changed.push(file);
  return changed;
}

/** A file that pnpm or uv shares between projects gets a new time of change with each further link. */
function timeOf(stats: Stats): number {
  return stats.nlink > 1 ? stats.mtimeMs : stats.ctimeMs;
}

/** For a file in this folder: until when an installer was writing it. 0 where none did. */
type InstallTimes = (path: string) => Promise<number> | number;

/** An installer replaces a package whole, its manifest too, runs its scripts, and last writes its record. */
async function byNpm(root: string, folder: string, span: TimeRange): Promise<InstallTimes> {
  const lastInstall = Math.max(
    ...(await Promise.all(INSTALL_RECORDS.map((name) => changedAt(join(root, folder, name))))),
  );
  const keepsRecord = lastInstall > 0;
  return async (path) => {
    const name = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? folder;
    const isLink = name === path || name.endsWith("/.bin");
    if (isLink) return keepsRecord ? lastInstall : Infinity;
    const unpacked = await changedAt(join(root, name, "package.json"));
    if (unpacked <= span.from) return 0;
    return keepsRecord ? lastInstall : unpacked + UNRECORDED_INSTALL_MS;
  };
}

/** Each distribution lists its files in a RECORD. */
async function byPip(root: string, folder: string, span: TimeRange): Promise<InstallTimes> {
  const times = new Map<string, number>();
  for (const name of (await namesIn(join(root, folder))).filter((each) => each.endsWith(".dist-info"))) {
    const record = await lstat(join(root, folder, name, "RECORD")).catch(() => undefined);
    if (!record?.isFile() || record.ctimeMs <= span.from) continue;
    for (const line of (await readFile(join(root, folder, name, "RECORD"), "utf8")).split("\n"))
      times.set(posix.join(folder, line.slice(0, line.indexOf(","))), record.ctimeMs);
  }
  // A new environment brings these itself.
  return (path) => times.get(path) ?? (/\/_virtualenv\.(?:py|pth)$/.test(path) ? Infinity : 0);
}

export function isDuring(time: number, { from, to }: TimeRange): boolean {
  return time > from && time < to;
}

export async function changedAt(path: string): Promise<number> {
  return (await lstat(path).catch(() => undefined))?.ctimeMs ?? 0;
}

function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch(() => []);
}
