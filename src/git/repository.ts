import { resolve } from "node:path";
import type { CheckpointOptions } from "../checkpoints/contract.js";
import { statsOf } from "../workspace/disk.js";
import { readIfPlain } from "./files.js";
import { field, readIndex, readUint32 } from "./index-format.js";
import { fromRaw, parentOf, type RawPath, toBytes, toRaw, withSlash } from "./paths.js";
import { type Git, runGit } from "./plumbing.js";

// The user's repositories are read as plain files. Git run inside one would obey its settings and touch its files.

export interface Repository {
  /** The top of the working tree, with a trailing slash. */
  top: RawPath;
  gitDir: RawPath;
  /** Shared by all worktrees. */
  commonDir: RawPath;
}

export async function repositoryAt(top: RawPath): Promise<Repository | undefined> {
  const link = /^gitdir: (.+)/.exec(await readIfPlain(toBytes(`${top}.git`)))?.[1];
  // That one only keeps `git clean` away from run data.
  if (link?.endsWith("../keep/.git")) return undefined;
  const gitDir = resolve(top, link ?? ".git");
  if (!statsOf(toBytes(`${gitDir}/HEAD`))) return undefined;
  const common = await readIfPlain(toBytes(`${gitDir}/commondir`));
  return { top, gitDir, commonDir: resolve(gitDir, common.replace(/\r?\n$/, "")) };
}

export async function repositoryAround(folder: RawPath): Promise<Repository | undefined> {
  return (await repositoryAt(folder)) ?? (folder === "/" ? undefined : repositoryAround(parentOf(folder)));
}

/** The text of the user's global ignore file. `git config` only reads, whatever the settings say. */
export async function readGlobalIgnores(
  git: Git,
  env: CheckpointOptions["env"],
  repository?: Repository,
): Promise<string> {
  const { HOME, XDG_CONFIG_HOME, GIT_CONFIG_GLOBAL, GIT_CONFIG_NOSYSTEM } = env;
  const GIT_DIR = repository ? fromRaw(repository.gitDir) : git.gitDir;
  const configured = await runGit(git, {
    args: ["config", "-z", "--path", "--get", "core.excludesFile"],
    env: { HOME, XDG_CONFIG_HOME, GIT_CONFIG_GLOBAL, GIT_CONFIG_NOSYSTEM, GIT_DIR },
    timeoutMs: 10_000,
  }).catch(() => undefined);
  if (configured)
    return readIfPlain(toBytes(resolve(repository?.top ?? "/", configured.toString("latin1").slice(0, -1))));
  const configHome = XDG_CONFIG_HOME || (HOME && `${HOME}/.config`);
  return configHome ? readIfPlain(toBytes(toRaw(`${configHome}/git/ignore`))) : "";
}

export function readLocalIgnores(repository: Repository): Promise<string> {
  return readIfPlain(toBytes(`${repository.commonDir}/info/exclude`));
}

/** Visits the tracked paths, relative to the top. Submodules end with a slash. */
export async function visitTracked(repository: Repository, visit: (path: RawPath) => void): Promise<void> {
  const config = await readIfPlain(toBytes(`${repository.commonDir}/config`));
  const hashBytes = /objectformat ?= ?sha256/i.test(config) ? 32 : 20;
  const visitFile = async (name: string): Promise<string> => {
    const data = await readIfPlain(toBytes(`${repository.gitDir}/${name}`), 2 ** 28);
    const end = readIndex(data, hashBytes, (path, at) => {
      if (path !== "" && !path.endsWith("/")) visit(readUint32(data, at + field.mode) === 0o160000 ? `${path}/` : path);
    });
    return data.slice(end, -hashBytes);
  };
  const extensions = await visitFile("index");
  // A split index keeps most of its entries in a second file.
  for (let at = 0; at < extensions.length; at += 8 + readUint32(extensions, at + 4)) {
    if (!extensions.startsWith("link", at)) continue;
    await visitFile(`sharedindex.${toBytes(extensions.slice(at + 8, at + 8 + hashBytes)).toString("hex")}`);
    return;
  }
}

/** The tracked files in a folder of the workspace. The folder ends with a slash, and all are relative to `root`. */
export async function trackedIn(root: string, folder: string): Promise<string[]> {
  const base = withSlash(toRaw(root));
  const wanted = base + toRaw(folder);
  const repository = await repositoryAround(wanted);
  if (!repository) return [];
  const paths: string[] = [];
  await visitTracked(repository, (path) => {
    if ((repository.top + path).startsWith(wanted)) paths.push(fromRaw((repository.top + path).slice(base.length)));
  });
  return paths;
}
