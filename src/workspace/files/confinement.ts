import { basename, dirname, join, relative, sep } from "node:path";
import { WorkspaceError } from "../../../tools/workspace.js";
import type { WorkspaceOptions } from "../contract.js";
import { isWithin } from "../disk.js";
import { hiddenPaths } from "../hidden-paths.js";
import type { PrivateTmp } from "../sandbox/contract.js";
import { openedPaths } from "./opened.js";
import { coveredBy, foldName, followLinks } from "./paths.js";
import { absolutePath, asCommandsSee, behindTmp } from "./spelling.js";

type Access = "read" | "write";

export interface Confinement {
  /** The absolute path that `name` means, with its links not yet followed. */
  resolve(name: string): Promise<string>;
  /** The absolute, link-free location of `name`. Rejects if it may not be used in that way. */
  locate(name: string, access: Access): Promise<string>;
  // These take what `locate` gave, or something below it.
  isScratch(location: string): boolean;
  isInstalled(location: string): boolean;
  mayShow(location: string): boolean;
  /** A name that means this location to file tools and commands alike. */
  nameOf(location: string): string;
}

/** What the file tools must know of the commands that run beside them. */
export interface ShellPaths {
  tempDir: string;
  privateTmp?(): Promise<PrivateTmp | undefined>;
  /** Hooks and settings that the sandbox keeps from commands, wherever git has been told to look for them. */
  gitControlPaths(): Promise<readonly string[]>;
}

export async function confine(options: WorkspaceOptions, shell: ShellPaths): Promise<Confinement> {
  const { root } = options;
  const [isHiddenInRoot, isReadOnly, memoryFile, outputDir, realTempDir, opened] = await Promise.all([
    coveredBy(hiddenPaths(options), root),
    coveredBy(options.readOnlyPaths, root),
    fixLocation(options.memoryFile, root),
    fixLocation(options.outputDir, root),
    followLinks(shell.tempDir),
    openedPaths(options, shell.tempDir),
  ]);

  let controlsGit: ReturnType<typeof coveredBy> | undefined;

  async function whyNotWritable(path: string): Promise<string | undefined> {
    if (!isWithin(path, root) && !isOpened(path)) return undefined;
    const inside = relative(root, path);
    if (foldName(inside).split(sep).includes(".git")) return "belongs to git. Use git commands instead";
    if (isReadOnly(path) || (isOpened(path) && opened?.isRuntimes(path)))
      return "is part of agentloop's own state or settings, which a run may not change";
    if (isWithin(path, root) && options.isProtected(inside))
      return "is protected by the user. Do the task without changing it";
    controlsGit ??= shell.gitControlPaths().then((paths) => coveredBy(paths, root));
    if ((await controlsGit)(path))
      return "holds git hooks or settings, which would run outside the sandbox. Leave it to the user";
    return undefined;
  }

  let tmp: PrivateTmp | undefined;

  async function resolve(name: string): Promise<string> {
    const path = absolutePath(name, options, shell.tempDir);
    const isKnown = [root, options.memoryFile, options.outputDir, shell.tempDir].some((own) => isWithin(path, own));
    if (isKnown || !isWithin(path, "/tmp")) return path;
    tmp = await shell.privateTmp?.();
    return behindTmp(path, tmp);
  }

  const scratchFolders = (): string[] => (tmp ? [realTempDir, tmp.standIn] : [realTempDir]);
  const isOwn = (real: string, access: Access): boolean =>
    [root, ...scratchFolders(), ...(access === "read" ? [outputDir] : [])].some((folder) => isWithin(real, folder));

  const isOpened = (path: string): boolean => opened?.has(path) === true && !isOwn(path, "write");
  // Outside the workspace, a hidden folder above it counts too.
  const isHidden = (path: string): boolean =>
    isHiddenInRoot(path) || (isOpened(path) && !isOwn(path, "read") && opened?.isHidden(path) === true);

  let isSource: ((location: string) => boolean) | undefined;

  async function findSources(): Promise<(location: string) => boolean> {
    const { installedSources } = await import("./installed-sources.js");
    // Out here, a hidden folder above the workspace counts too.
    const [isInstalled, isClosed] = [installedSources(options), await coveredBy(hiddenPaths(options))];
    return (location) => isInstalled(location) && !isClosed(location);
  }

  async function locate(name: string, access: Access): Promise<string> {
    const asked = await resolve(name);
    const real = await followLinks(asked);
    if (real === memoryFile) return real;

    if (!isOwn(real, access) && !isOpened(real)) {
      isSource ??= await findSources();
      if (!isSource(real)) throw outside(name, isOwn(asked, access) || asked === options.memoryFile, root);
      if (access === "write") {
        throw new WorkspaceError(
          `${name} is installed outside the workspace, and can only be read. Change the project's own code instead.`,
        );
      }
    }
    if (isHidden(asked) || isHidden(real)) {
      throw new WorkspaceError(`${name} is hidden from this run because it may hold credentials. Go on without it.`);
    }
    const refusal = access === "write" && ((await whyNotWritable(asked)) ?? (await whyNotWritable(real)));
    if (refusal) throw new WorkspaceError(`${name} ${refusal}.`);
    return real;
  }

  return {
    resolve,
    locate,
    isScratch: (location) => !isWithin(location, root) && isOwn(location, "write"),
    isInstalled: (location) => !isOwn(location, "read") && !isOpened(location) && isSource?.(location) === true,
    mayShow: (location) =>
      !isHidden(location) &&
      (location === memoryFile || isOwn(location, "read") || isOpened(location) || isSource?.(location) === true),
    nameOf: (location) => (isWithin(location, root) ? relative(root, location) : asCommandsSee(location, tmp)),
  };
}

function outside(name: string, isLinked: boolean, root: string): WorkspaceError {
  const how = isLinked ? "leads through a link to a place" : "is";
  // Small models write /a.js for a.js, and mend that only when they are shown the path.
  const example = /^\/[^/]+$/.test(name) ? `, such as ${name.slice(1)}` : "";
  const scratch = /^(?:\/var|\/private)?\/tmp\//.test(name) ? ", or $TMPDIR/ for scratch files" : "";
  return new WorkspaceError(`${name} ${how} outside the workspace. Use a path inside ${root}${example}${scratch}.`);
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
