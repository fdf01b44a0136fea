// A worktree borrows the project's node_modules. Its links to a monorepo's own packages lead to the user's files, so
// tests in the worktree would pass or fail on code that the run never touched.
import { mkdir, readdir, realpath, symlink, writeFile } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import type { Project } from "./command.js";
import { isRealFolder, toRaw, withSlash } from "./paths.js";

/** Gives the worktree links of its own for those packages. Node finds them before the project's. */
export async function linkOwnPackages(project: Project, worktree: Project): Promise<void> {
  for (const folder of new Set([project.prefix, ""])) {
    const packages = join(folder, "node_modules");
    const links = await linksIn(project.top, packages);
    if (links.length === 0 || !(await makePackagesFolder(join(worktree.top, packages)))) continue;
    for (const link of links) {
      const target = relative(project.top, await realpath(join(project.top, link)).catch(() => "/"));
      if (target.split("/").some((part) => part === ".." || part === "node_modules")) continue;
      await mkdir(dirname(join(worktree.top, link)), { recursive: true });
      await symlink(relative(dirname(link), target), join(worktree.top, link));
    }
  }
}

async function linksIn(top: string, folder: string): Promise<string[]> {
  const entries = await readdir(join(top, folder), { withFileTypes: true }).catch(() => []);
  const found = entries.map((entry) => {
    const path = join(folder, entry.name);
    if (entry.isSymbolicLink()) return [path];
    return entry.isDirectory() && /^(?:@|\.bin$)/.test(entry.name) ? linksIn(top, path) : [];
  });
  return (await Promise.all(found)).flat();
}

/** False where the checkout has something there, or a link on the way that leads elsewhere. */
async function makePackagesFolder(path: string): Promise<boolean> {
  if (!(await isRealFolder(withSlash(toRaw(dirname(path)))))) return false;
  try {
    await mkdir(path);
  } catch {
    return false;
  }
  // A project that ignores node_modules nowhere would have the links committed.
  await writeFile(join(path, ".gitignore"), "*\n");
  return true;
}
