// The places outside the workspace that the user opened with `writablePaths`.
import { basename, dirname, sep } from "node:path";
import type { WorkspaceOptions } from "../contract.js";
import { isWithin } from "../disk.js";
import { hiddenPaths } from "../hidden-paths.js";
import { coveredBy, foldName, followLinks } from "./paths.js";

/** File tools run in the runtime's process, whose memory, variables and descriptors show here. */
export const KERNEL_FOLDERS = ["/proc", "/sys", "/dev"];

/** Each takes an absolute path outside the workspace. */
export interface Opened {
  has(path: string): boolean;
  isHidden(path: string): boolean;
  /** Whether it is agentloop's own state or settings, of this project or another. */
  isRuntimes(path: string): boolean;
}

/** Links are followed once, now, so that no command can move what is open. */
export async function openedPaths(options: WorkspaceOptions, tempDir: string): Promise<Opened | undefined> {
  const { outputDir, readOnlyPaths, root } = options;
  // A link in the workspace may have come with a clone.
  const named = options.writablePaths.filter((path) => !isWithin(path, root));
  if (named.length === 0) return undefined;
  const [areas, isHidden, isOurs] = await Promise.all([
    Promise.all(named.map((path) => followLinks(path).catch(() => path))),
    coveredBy(hiddenPaths(options)),
    coveredBy([...readOnlyPaths, outputDir, dirname(tempDir)]),
  ]);
  // A run in a worktree has its journal and its settings in the user's own folder.
  const ownNames = readOnlyPaths.filter((path) => dirname(path) === root).map((path) => foldName(basename(path)));
  const isKernels = (path: string): boolean =>
    KERNEL_FOLDERS.some((folder) => isWithin(path, folder)) && !isWithin(path, "/dev/shm");
  return {
    has: (path) => areas.some((area) => isWithin(path, area)) && !isKernels(path),
    isHidden,
    isRuntimes: (path) =>
      isOurs(path) ||
      foldName(path)
        .split(sep)
        .some((name) => ownNames.includes(name)),
  };
}
