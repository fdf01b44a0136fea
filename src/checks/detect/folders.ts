import { posix } from "node:path";
import { globMatcher } from "./ignore.js";
import type { Folder, Tree } from "./tree.js";

const MOST_SAMPLES = 200;

export function has(folder: Folder, ...names: string[]): boolean {
  return names.some((name) => folder.files.has(name));
}

export function holding(tree: Tree, ...names: string[]): Folder[] {
  return tree.folders.filter((folder) => has(folder, ...names));
}

export function filesLike(folder: Folder, pattern: RegExp): string[] {
  return [...folder.files].filter((name) => pattern.test(name));
}

/** The folder and those above it, the nearest first. */
export function upFrom(folder: Folder): Folder[] {
  return [folder, ...folder.above];
}

/** The folder and those below it, short of any that starts another project. */
export function downFrom(folder: Folder, isApart: (inner: Folder) => boolean = () => false): Folder[] {
  return [folder, ...folder.children.flatMap((child) => (isApart(child) ? [] : downFrom(child, isApart)))];
}

export function pathFrom(from: Folder, to: Folder, name = ""): string {
  return posix.relative(`/${from.path}`, posix.join("/", to.path, name)) || ".";
}

/** A path that a manifest in `folder` gives, from the root. */
export function resolveIn(folder: Folder, path: string): string {
  return posix.join(folder.path, path.replaceAll("\\", "/")).replace(/\/$/, "");
}

export function hasFileLike(folders: readonly Folder[], pattern: RegExp): boolean {
  return folders.some((folder) => filesLike(folder, pattern).length > 0);
}

/** Whether a file of that name holds that text. With too many to read, the answer is `inDoubt`. */
export async function hasText(
  tree: Tree,
  folders: readonly Folder[],
  name: RegExp,
  text: RegExp,
  inDoubt = true,
): Promise<boolean> {
  let left = MOST_SAMPLES;
  for (const folder of folders) {
    for (const file of filesLike(folder, name)) {
      if (left-- === 0) return inDoubt;
      if (text.test(await tree.read(folder, file))) return true;
    }
  }
  return false;
}

export function matchesGlob(path: string, glob: string): boolean {
  return globMatcher(posix.normalize(glob).replace(/\/$/, ""))(path);
}

/** Whether a runner that is given this path or pattern looks in `path`. */
export function looksIn(pattern: string, path: string): boolean {
  const parts = pattern.split("/").filter((part) => part !== "" && part !== "." && part !== "<rootDir>");
  for (const [index, name] of path.split("/").entries()) {
    const part = parts[index];
    if (part === undefined || part === "**") return true;
    if (!matchesGlob(name, part)) return false;
  }
  return true;
}
