import { mkdir, readFile, stat } from "node:fs/promises";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { isWithin } from "../disk.js";
import { askProgram } from "../programs.js";
import type { Setting } from "./contract.js";
import { findProgram, kindOf } from "./paths.js";

const MAX_NESTING = 4;

export interface GitPaths {
  /** What `git add` and `git commit` write. */
  writable: string[];
  /** What makes git run a program, or look elsewhere for such a setting. These need not exist. */
  readOnly: string[];
  /** Read-only where they exist; commands may create them. */
  readOnlyIfPresent: string[];
}

interface Repository {
  top: string;
  gitDir: string;
  commonDir: string;
}

async function readSmallFile(path: string): Promise<string> {
  const info = await stat(path).catch(() => undefined);
  return info?.isFile() && info.size < 1024 * 1024 ? (await readFile(path, "utf8").catch(() => "")).trim() : "";
}

/** Read from the disk, since git itself stays silent about a repository that another user owns. */
async function repositoryAt(top: string): Promise<Repository | undefined> {
  const pointer = /^gitdir: (.+)/.exec(await readSmallFile(join(top, ".git")))?.[1];
  const gitDir = resolve(top, pointer ?? ".git");
  if ((await kindOf(join(gitDir, "HEAD"))) !== "file") return undefined;
  const commonDir = resolve(gitDir, await readSmallFile(join(gitDir, "commondir")));
  // A made-up pointer must not earn write access to some other folder.
  const isWorktree = dirname(gitDir) === join(commonDir, "worktrees");
  return { top, gitDir, commonDir: isWorktree ? commonDir : gitDir };
}

async function repositoryAround(folder: string): Promise<Repository | undefined> {
  return (await repositoryAt(folder)) ?? (folder === "/" ? undefined : repositoryAround(dirname(folder)));
}

async function withSubmodules(repository: Repository, depth = 0): Promise<Repository[]> {
  const listing = depth < MAX_NESTING ? await readSmallFile(join(repository.top, ".gitmodules")) : "";
  const tops = listing
    .split("\n")
    .flatMap((line) => /^path\s*=\s*"?([^"]+)/.exec(line.trim())?.[1] ?? [])
    .map((path) => resolve(repository.top, path))
    .filter((top) => top !== repository.top && isWithin(top, repository.top));
  const found = await Promise.all([...new Set(tops)].map(repositoryAt));
  const nested = await Promise.all(found.map((submodule) => (submodule ? withSubmodules(submodule, depth + 1) : [])));
  return [repository, ...nested.flat()];
}

/** Included files and core.hooksPath. */
async function configuredPaths(git: string, { top, gitDir }: Repository, { env, options }: Setting): Promise<string[]> {
  const query = ["config", "-z", "--show-origin", "--get-regexp", "^(include.*\\.path|core\\.hookspath)$"];
  const { stdout } = await askProgram(git, [`--git-dir=${gitDir}`, ...query], {
    cwd: top,
    env,
    untrusted: [options.root, ...options.writablePaths],
  });
  return [...stdout.matchAll(/([^\0]*)\0([^\n\0]*)\n([^\0]*)\0/g)].map(([, origin = "", key, value = ""]) => {
    const path = value.replace(/^~(?=\/)/, () => env.HOME ?? "~");
    if (key !== "core.hookspath") return resolve(top, dirname(origin.replace(/^file:/, "")), path);
    // Husky's generated hooks run the scripts one folder up.
    return resolve(top, basename(path) === "_" ? dirname(path) : path);
  });
}

async function controlPaths(repository: Repository, git: string | undefined, setting: Setting): Promise<string[]> {
  const { top, gitDir, commonDir } = repository;
  // An empty hooks folder shows nowhere, and can be mounted read-only.
  await mkdir(join(commonDir, "hooks")).catch(() => {});
  const perWorktree = [gitDir, commonDir].flatMap((folder) => [
    join(folder, "commondir"),
    join(folder, "config.worktree"),
  ]);
  return [
    ...(gitDir === join(top, ".git") ? [] : [join(top, ".git")]),
    ...(gitDir === commonDir ? [] : [join(gitDir, "gitdir")]),
    join(commonDir, "config"),
    join(commonDir, "hooks"),
    ...perWorktree,
    ...(git ? await configuredPaths(git, repository, setting) : []),
  ];
}

function usersConfig({ HOME, XDG_CONFIG_HOME, GIT_CONFIG_GLOBAL }: Setting["env"]): string[] {
  const configHome = XDG_CONFIG_HOME || (HOME && join(HOME, ".config"));
  const paths = [HOME && join(HOME, ".gitconfig"), configHome && join(configHome, "git"), GIT_CONFIG_GLOBAL];
  return paths.filter((path): path is string => path !== undefined && isAbsolute(path));
}

export async function gitPaths(setting: Setting): Promise<GitPaths> {
  const { root } = setting.options;
  const [repository, git] = await Promise.all([repositoryAround(root), findProgram("git", setting.options)]);
  if (!repository) return { writable: [], readOnly: usersConfig(setting.env), readOnlyIfPresent: [] };
  const repositories = await withSubmodules(repository);
  const control = await Promise.all(repositories.map((each) => controlPaths(each, git, setting)));
  // In a subfolder, a new .git would take the place of the real one.
  const shadow = repository.top === root ? [] : [join(root, ".git")];
  return {
    writable: [repository.commonDir, repository.gitDir],
    readOnly: [...usersConfig(setting.env), ...shadow, ...control.flat().filter((path) => !isWithin(root, path))],
    // From a worktree, the submodules in the common folder are those of another checkout.
    readOnlyIfPresent: ["worktrees", ...(repository.gitDir === repository.commonDir ? [] : ["modules"])].map((name) =>
      join(repository.commonDir, name),
    ),
  };
}
