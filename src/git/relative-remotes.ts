// Git reads a remote's relative path from the folder that it runs in, so from a worktree the path leads nowhere.
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { foldersFrom } from "../workspace/disk.js";
import type { Project } from "./command.js";
import { untrustedAround } from "./paths.js";
import type { Setting } from "./settings.js";

export function isRelativePath(url: string): boolean {
  return !/^(?:$|[/~]|[^/]*:)/.test(url);
}

/** The folder from which the user's own git finds the repository at this relative path, if it does. */
export function folderThatFinds({ top, commonDir }: Project, url: string): string | undefined {
  const home = foldersFrom(untrustedAround(top).at(-1) ?? top).find((each) => existsSync(join(each, ".git"))) ?? "/";
  const main = basename(commonDir) === ".git" ? [dirname(commonDir)] : [];
  return [home, ...main].find((folder) => ["", ".git"].some((ending) => existsSync(`${folder}/${url}${ending}`)));
}

/** For `url.<base>.insteadOf`: each base, with the relative path that it replaces. */
export function relativeRemotes(project: Project, settings: readonly Setting[]): Map<string, string> {
  const bases = new Map<string, string>();
  if (project.gitDir === project.commonDir) return bases;
  for (const { key, value } of settings) {
    if (!/^(?:remote\..*\.(?:push)?|submodule\..*\.)url$/s.test(key) || !isRelativePath(value)) continue;
    const folder = folderThatFinds(project, value);
    // Not shortened, since git also replaces the start of a longer path with it.
    if (folder && folder !== project.top) bases.set(`${folder}/${value}`, value);
  }
  return bases;
}
