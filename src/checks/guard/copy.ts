import type { Dirent } from "node:fs";
import { copyFile, lstat, mkdir, readdir, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { shellWords } from "../../shell-quote.js";
import type { RunWorkspace } from "../../workspace/contract.js";
import { removeFolder } from "../../workspace/disk.js";

export interface ProjectCopy {
  root: string;
  /** Deletes these paths in the copy, and any link on the way to them, so that a write stays inside. */
  clear(paths: Iterable<string>): Promise<void>;
  remove(): Promise<void>;
}

/** Root-relative paths. */
interface Plan {
  copied: string[];
  linked: string[];
}

/** What an ignored folder may hold and still be copied. */
const MAX_FILES = 5000;
const MAX_BYTES = 200 * 1024 * 1024;
const MAX_NEIGHBOURS = 1000;
/** These remember tests by path and time, and would bring the changed ones back. */
const CACHE = /^(?:__pycache__|\.pytest_cache|\.mypy_cache|\.ruff_cache|\.gradle|\.turbo|\.nx|\.agentloop|\.git)$/;
const MONOREPO_SIGNS = [".git", "node_modules", "go.work", "package.json", "Cargo.toml", "pom.xml", "pyproject.toml"];

/**
 * Copies the project below the run's temporary folder. Installed dependencies, large ignored folders and the
 * folders around the project are linked. `ownFolders` are copied whatever their size.
 */
export async function copyProject(
  workspace: RunWorkspace,
  ownFolders: ReadonlySet<string>,
  signal: AbortSignal,
): Promise<ProjectCopy> {
  // Always the same place, since compilers' caches go by the path.
  const base = join(workspace.tempDir, "copy");
  // What cannot be removed now goes with the workspace's temporary folder.
  const remove = (): Promise<void> => removeFolder(base).catch(() => {});
  await removeFolder(base);
  await mkdir(base);
  try {
    const root = await mirrorSurroundings(workspace.root, join(base, "top"));
    const plan = await planFolder(workspace.root, "", ownFolders);
    await writeFile(join(base, "list"), plan.copied.map((path) => `./${path}\0`).join(""));
    // In the sandbox, so that files hidden from commands do not become readable as copies.
    const pack = `tar -cf - --no-recursion --null -T ${shellWords(join(base, "list"))}`;
    await workspace.exec(`${pack} | tar -xf - --no-same-owner -C ${shellWords(root)}`, { signal });
    await Promise.all(plan.linked.map((path) => link(join(workspace.root, path), join(root, path))));
    return { root, remove, clear: (paths) => clear(root, paths) };
  } catch (error) {
    await remove();
    throw error;
  }
}

async function planFolder(
  root: string,
  folder: string,
  ownFolders: ReadonlySet<string>,
  room?: { files: number; bytes: number },
): Promise<Plan> {
  const entries = await entriesOf(join(root, folder));
  const has = (name: string): boolean => entries.some((entry) => entry.name === name);
  if (folder !== "" && (has("pyvenv.cfg") || has("conda-meta"))) return { copied: [], linked: [folder] };
  // It names the user's folder throughout, so a build in it would compile their files.
  if (room && has("CMakeCache.txt")) return { copied: [], linked: [] };
  const isBuildOutput = (name: string): boolean => name === "target" && (has("Cargo.toml") || has("pom.xml"));

  const plans: Plan[] = [{ copied: folder === "" ? [] : [folder], linked: [] }];
  for (const entry of entries) {
    const path = join(folder, entry.name);
    if (room && (room.files-- < 0 || room.bytes < 0)) break;
    if (CACHE.test(entry.name) || isBuildOutput(entry.name)) continue;
    if (entry.name === "node_modules" && entry.isDirectory()) plans.push(await planPackages(root, path));
    else if (entry.isDirectory() && (room || ownFolders.has(path)))
      plans.push(await planFolder(root, path, ownFolders, room));
    else if (entry.isDirectory()) plans.push(await planIgnoredFolder(root, path));
    else if (entry.isFile() || entry.isSymbolicLink()) {
      if (room) room.bytes -= (await lstat(join(root, path)).catch(() => undefined))?.size ?? 0;
      plans.push({ copied: [path], linked: [] });
    }
  }
  return together(plans);
}

/** Build output is copied, so that building in the copy leaves the user's alone. Data sets are too large for that. */
async function planIgnoredFolder(root: string, folder: string): Promise<Plan> {
  const room = { files: MAX_FILES, bytes: MAX_BYTES };
  const plan = await planFolder(root, folder, new Set(), room);
  return room.files < 0 || room.bytes < 0 ? { copied: [], linked: [folder] } : plan;
}

/** A link for each package: `npm ci` in the copy then removes only links, and a workspace's own packages are the copy's. */
async function planPackages(root: string, folder: string): Promise<Plan> {
  const plans = (await entriesOf(join(root, folder))).map((entry): Plan | Promise<Plan> => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return { copied: [path], linked: [] };
    if (/^\.(?:cache|vite|vitest|tmp)/.test(entry.name)) return { copied: [], linked: [] };
    return /^(?:@|\.bin$)/.test(entry.name) ? planPackages(root, path) : { copied: [], linked: [path] };
  });
  return together([{ copied: [folder], linked: [] }, ...(await Promise.all(plans))]);
}

function together(plans: Plan[]): Plan {
  return { copied: plans.flatMap((plan) => plan.copied), linked: plans.flatMap((plan) => plan.linked) };
}

/** Rebuilds the folders above the project below `base`, with links to all else in them. Returns the copy's root. */
async function mirrorSurroundings(root: string, base: string): Promise<string> {
  const parents: { folder: string; names: string[] }[] = [];
  for (let folder = root; folder !== dirname(folder); ) {
    folder = dirname(folder);
    parents.push({ folder, names: (await entriesOf(folder)).map((entry) => entry.name) });
  }
  const highest = parents.findLastIndex(({ names }) => names.some((name) => MONOREPO_SIGNS.includes(name)));
  const mirrored = parents.slice(0, Math.max(highest, 0) + 1);
  const top = mirrored.at(-1)?.folder ?? root;
  const inCopy = (path: string): string => join(base, relative(top, path));

  await mkdir(inCopy(root), { recursive: true });
  await borrowGit(root, inCopy(root));
  for (const { folder, names } of mirrored) {
    await borrowGit(folder, inCopy(folder));
    const wanted = names.length > MAX_NEIGHBOURS ? names.filter((name) => MONOREPO_SIGNS.includes(name)) : names;
    const paths = wanted.filter((name) => name !== ".git").map((name) => join(folder, name));
    await Promise.all(paths.map((path) => link(path, inCopy(path))));
  }
  return inCopy(root);
}

/** Makes the copy an unregistered worktree: history is shared, the index and HEAD are its own. */
async function borrowGit(folder: string, copy: string): Promise<void> {
  const text = (path: string): Promise<string> =>
    readFile(path, "utf8").then(
      (all) => all.trim(),
      () => "",
    );
  const gitDir = resolve(folder, (await text(join(folder, ".git"))).replace(/^gitdir: /, "") || ".git");
  const head = await text(join(gitDir, "HEAD"));
  if (!/^(?:ref: refs\/\S+|[\da-f]{40,64})$/.test(head)) return;
  await mkdir(join(copy, ".git"));
  await writeFile(join(copy, ".git/HEAD"), `${head}\n`);
  await writeFile(join(copy, ".git/commondir"), `${resolve(gitDir, await text(join(gitDir, "commondir")))}\n`);
  for (const entry of await entriesOf(gitDir)) {
    if (!entry.isFile() || !/^(?:index$|sharedindex\.)/.test(entry.name)) continue;
    await copyFile(join(gitDir, entry.name), join(copy, ".git", entry.name));
  }
}

async function clear(root: string, paths: Iterable<string>): Promise<void> {
  for (const path of paths) {
    let reached = root;
    for (const part of path.split("/")) {
      reached = join(reached, part);
      if (!(await lstat(reached).catch(() => undefined))?.isDirectory()) break;
    }
    await rm(reached, { recursive: true, force: true });
  }
}

/** The way down to the project is there already, as real folders. */
async function link(target: string, path: string): Promise<void> {
  await symlink(target, path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "EEXIST" && error.code !== "ENOENT") throw error;
  });
}

function entriesOf(folder: string): Promise<Dirent[]> {
  return readdir(folder, { withFileTypes: true }).catch(() => []);
}
