import { randomUUID } from "node:crypto";
import { lstat, mkdir, open, readdir, realpath, rename, rm, rmdir, symlink, unlink } from "node:fs/promises";
import { allFinished, ignoreMissing } from "../git/files.js";
import { fromRaw, isRealFolder, parentOf, type RawPath, toBytes, withSlash } from "../git/paths.js";
import type { Git } from "../git/plumbing.js";
import { errorCode } from "../workspace/disk.js";
import { findEntries, readNotes } from "./history.js";
import { explainAbsence, layout } from "./layout.js";
import { readObjects } from "./objects.js";
import { linkMode } from "./record.js";

interface StoredFile {
  path: RawPath;
  id: string;
  mode: number;
}

/** One path that cannot be restored does not stop the others. */
export async function restoreFiles(git: Git, commit: string, paths: readonly RawPath[], into: string): Promise<void> {
  const [notes, files] = await allFinished([readNotes(git, commit), findFiles(git, commit, paths)]);
  const ids = files.map(({ id }) => id);
  // A checkpoint that cannot be read whole changes nothing.
  await readObjects(git, ids, () => {});
  await mkdir(into, { recursive: true });
  const root = withSlash(await realpath(into, "latin1"));
  const failures = new Map<RawPath, unknown>();
  const attempt = <Result>(path: RawPath, work: Promise<Result>): Promise<Result | undefined> =>
    work.catch((error) => void failures.set(path, error));
  const explain = explainAbsence(notes);
  const held = new Set(files.map(({ path }) => path));
  const thinned = new Set<RawPath>();
  // Removals come first: they may be in the way of what comes back.
  for (const path of paths.filter((path) => !held.has(path) && explain(path) === "missing")) {
    if (await attempt(path, removeFile(root, path))) thinned.add(parentOf(path));
  }
  await readObjects(git, ids, (content, position) => {
    const { path, mode } = files[position] as StoredFile;
    return attempt(path, writeFile(root, path, content, mode));
  });
  for (const folder of thinned) await removeEmptyFolders(root, folder);
  if (failures.size > 0) throw restoreError(failures);
}

async function findFiles(git: Git, commit: string, paths: readonly RawPath[]): Promise<StoredFile[]> {
  const stored = paths.flatMap((path) => [layout.files + path, layout.modes + path]);
  const entries = await findEntries(git, commit, stored);
  const modeIds = [...new Set(paths.flatMap((path) => entries.get(layout.modes + path)?.id ?? []))];
  const modes = new Map<string | undefined, number>();
  await readObjects(git, modeIds, (octal, position) => modes.set(modeIds[position], Number.parseInt(`${octal}`, 8)));
  return paths.flatMap((path) => {
    const entry = entries.get(layout.files + path);
    return entry ? { path, id: entry.id, mode: modes.get(entries.get(layout.modes + path)?.id) ?? entry.mode } : [];
  });
}

/** False when there was no file to remove. */
async function removeFile(root: RawPath, path: RawPath): Promise<boolean> {
  if (!(await isRealFolder(root + parentOf(path)))) return false;
  const stats = await lstat(toBytes(root + path)).catch(ignoreMissing);
  if (!stats || stats.isDirectory()) return false;
  await unlink(toBytes(root + path));
  return true;
}

async function removeEmptyFolders(root: RawPath, deepest: RawPath): Promise<void> {
  if (!(await isRealFolder(root + deepest))) return;
  try {
    for (let folder = deepest; folder !== ""; folder = parentOf(folder)) await rmdir(toBytes(root + folder));
  } catch {
    // The first folder that still holds something ends the tidying.
  }
}

async function writeFile(root: RawPath, path: RawPath, content: Buffer, mode: number): Promise<void> {
  await makeFolder(root, parentOf(path));
  const temporary = toBytes(`${root}${parentOf(path)}.agentloop-${randomUUID()}`);
  try {
    if (mode === linkMode) await symlink(content, temporary);
    else await writeNewFile(temporary, content, mode & 0o7777);
    if ((await lstat(toBytes(root + path)).catch(ignoreMissing))?.isDirectory()) await clearFolder(root + path);
    await rename(temporary, toBytes(root + path));
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

async function writeNewFile(path: Buffer, content: Buffer, mode: number): Promise<void> {
  const file = await open(path, "wx", 0o600);
  try {
    await file.writeFile(content);
    await file.chmod(mode);
  } finally {
    await file.close();
  }
}

/** Makes sure that `folder` is a real one, whatever has taken its place or that of a folder above. */
async function makeFolder(root: RawPath, folder: RawPath): Promise<void> {
  if (folder === "") return;
  await makeFolder(root, parentOf(folder));
  const path = root + folder.slice(0, -1);
  const stats = await lstat(toBytes(path)).catch(ignoreMissing);
  if (stats?.isDirectory()) return;
  if (stats) await moveAside(path);
  await mkdir(toBytes(path));
}

async function clearFolder(path: RawPath): Promise<void> {
  if (await holdsOnlyFolders(path)) await rm(toBytes(path), { recursive: true });
  else await moveAside(path);
}

async function holdsOnlyFolders(path: RawPath): Promise<boolean> {
  for (const entry of await readdir(toBytes(path), { encoding: "latin1", withFileTypes: true })) {
    if (!entry.isDirectory() || !(await holdsOnlyFolders(`${path}/${entry.name}`))) return false;
  }
  return true;
}

/** What is still in the way was not asked for, and may be in no checkpoint, so it is kept. */
function moveAside(path: RawPath): Promise<void> {
  return rename(toBytes(path), toBytes(`${path}.displaced-${randomUUID().slice(0, 8)}`));
}

function restoreError(failures: Map<RawPath, unknown>): Error {
  const shown = [...failures].slice(0, 10).map(([path, error]) => `${fromRaw(path)} (${errorCode(error) ?? error})`);
  const more = failures.size > shown.length ? ` and ${failures.size - shown.length} more` : "";
  const [cause] = failures.values();
  const message = `Could not restore ${shown.join(", ")}${more}. All other files are restored; fix the cause and try again.`;
  return Object.assign(new Error(message, { cause }), { code: errorCode(cause) });
}
