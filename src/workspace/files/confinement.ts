import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { WorkspaceError } from "../../../tools/workspace.js";
import type { WorkspaceOptions } from "../contract.js";
import { isWithin } from "../disk.js";
import { hiddenPaths } from "../hidden-paths.js";
import { foldName, followLinks } from "./paths.js";

export interface Confinement {
  /** The absolute, link-free location of `name`. Rejects if it may not be used in that way. */
  locate(name: string, access: "read" | "write"): Promise<string>;
  isHidden(location: string): boolean;
}

/** What the file tools must know of the commands that run beside them. */
export interface ShellPaths {
  tempDir: string;
  /** Hooks and settings that the sandbox keeps from commands, wherever git has been told to look for them. */
  gitControlPaths(): Promise<readonly string[]>;
}

const MAX_PATH_LENGTH = 4096;

export async function confine(options: WorkspaceOptions, shell: ShellPaths): Promise<Confinement> {
  const { root } = options;
  const [isHidden, isReadOnly, memoryFile, outputDir, realTempDir] = await Promise.all([
    coveredBy(hiddenPaths(options), root),
    coveredBy(options.readOnlyPaths, root),
    fixLocation(options.memoryFile, root),
    fixLocation(options.outputDir, root),
    followLinks(shell.tempDir),
  ]);

  let controlsGit: ReturnType<typeof coveredBy> | undefined;

  async function whyNotWritable(path: string): Promise<string | undefined> {
    if (!isWithin(path, root)) return undefined;
    const inside = relative(root, path);
    if (foldName(inside).split(sep).includes(".git")) return "belongs to git. Use git commands instead";
    if (isReadOnly(path)) return "is part of agentloop's own state or settings, which a run may not change";
    if (options.isProtected(inside)) return "is protected by the user. Do the task without changing it";
    controlsGit ??= shell.gitControlPaths().then((paths) => coveredBy(paths, root));
    if ((await controlsGit)(path))
      return "holds git hooks or settings, which would run outside the sandbox. Leave it to the user";
    return undefined;
  }

  async function locate(name: string, access: "read" | "write"): Promise<string> {
    const asked = absolutePath(name, options);
    const real = await followLinks(asked);
    if (real === memoryFile) return real;

    const folders = access === "read" ? [root, outputDir, realTempDir] : [root];
    if (!folders.some((folder) => isWithin(real, folder))) {
      const how = isWithin(asked, root) || asked === options.memoryFile ? "leads through a link to a place" : "is";
      // Small models write /a.js for a.js, and mend that only when they are shown the path.
      const example = /^\/[^/]+$/.test(name) ? `, such as ${name.slice(1)}` : "";
      throw new WorkspaceError(`${name} ${how} outside the workspace. Use a path inside ${root}${example}.`);
    }
    if (isHidden(asked) || isHidden(real)) {
      throw new WorkspaceError(`${name} is hidden from this run because it may hold credentials. Go on without it.`);
    }
    const refusal = access === "write" && ((await whyNotWritable(asked)) ?? (await whyNotWritable(real)));
    if (refusal) throw new WorkspaceError(`${name} ${refusal}.`);
    return real;
  }

  return { locate, isHidden };
}

function absolutePath(name: string, { root, env }: WorkspaceOptions): string {
  if (name.trim() === "") throw new WorkspaceError("The path is empty. Give one relative to the workspace.");
  if (name.length > MAX_PATH_LENGTH || name.includes("\0")) {
    throw new WorkspaceError(`A path may have at most ${MAX_PATH_LENGTH} characters, none of them NUL.`);
  }
  // Taken literally this would make a folder named "~", which invites a disastrous clean-up.
  if (name === "~" || name.startsWith("~/")) return resolve(env.HOME || sep, `.${name.slice(1)}`);
  return resolve(root, name);
}

/** Tests for being at or below one of `paths`, or below where it leads now. A path above the root does not count. */
async function coveredBy(paths: readonly string[], root: string): Promise<(path: string) => boolean> {
  const targets = await Promise.all(paths.map((path) => followLinks(path).catch(() => path)));
  const folders = [...new Set([...paths, ...targets])]
    .filter((path) => path === root || !isWithin(root, path))
    .map(foldName);
  return (path) => {
    const folded = foldName(path);
    return folders.some((folder) => isWithin(folded, folder));
  };
}

/**
 * The one place to which a path's exemption applies. Links inside the project, and the last name anywhere, may have
 * been planted by a clone or an earlier run; links in the folders elsewhere are the user's own.
 */
async function fixLocation(path: string, root: string): Promise<string> {
  if (isWithin(path, root)) return path;
  const parent = dirname(path);
  return join(await followLinks(parent).catch(() => parent), basename(path));
}
