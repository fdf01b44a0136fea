// Folders that an installer or a tool fills, and can fill again. They are not the project's work, ignored or not.

import { existsSync, readdirSync } from "node:fs";
import { orUndefined } from "../disk.js";

/** The name alone is enough. */
export const DEPENDENCY_NAMES = [
  "node_modules",
  "bower_components",
  ".pnpm-store",
  "site-packages",
  "__pypackages__",
  ".tox",
  ".nox",
  ".gradle",
  ".terraform",
  ".next",
  ".nuxt",
  ".svelte-kit",
];

/** Virtual environments and caches may have any name, but each holds a file that gives it away. */
export const DEPENDENCY_MARKERS = ["pyvenv.cfg", "conda-meta/history", "CACHEDIR.TAG", "composer/installed.json"];

/** `python -m venv backend` puts a marker in a folder of source. */
const PROJECT_FILES = ["pyproject.toml", "setup.py", "requirements.txt", "package.json", "__init__.py", "manage.py"];
const SCRIPT = /\.(?:py|sh|[cm]?[jt]s)$/;
const USUAL_NAME = /(?:^|\/)(?:\.?v?env|vendor)\/$/;

/** Below these, a folder of packages is a test's input. */
export const FIXTURE_NAMES = ["fixtures", "__fixtures__", "testdata"];

/**
 * Gives a function from a path below `root` to the outermost such folder above it, with a slash at its end. A
 * folder's own path ends with a slash.
 */
export function dependencyFinder(
  root: string,
  encoding: "utf8" | "latin1" = "utf8",
): (path: string) => string | undefined {
  const known = new Map<string, boolean>();
  const hasAny = (folder: string, names: readonly string[]): boolean =>
    names.some((name) => existsSync(Buffer.from(`${root}/${folder}${name}`, encoding)));
  const holdsSource = (folder: string): boolean =>
    hasAny(folder, PROJECT_FILES) ||
    (!USUAL_NAME.test(folder) && namesIn(Buffer.from(`${root}/${folder}`, encoding)).some((name) => SCRIPT.test(name)));
  const isMarked = (folder: string): boolean => hasAny(folder, DEPENDENCY_MARKERS) && !holdsSource(folder);
  return (path) => {
    let folder = "";
    for (const name of path.split("/").slice(0, -1)) {
      if (FIXTURE_NAMES.includes(name)) return undefined;
      folder += `${name}/`;
      if (!known.has(folder)) known.set(folder, DEPENDENCY_NAMES.includes(name) || isMarked(folder));
      if (known.get(folder)) return folder;
    }
    return undefined;
  };
}

function namesIn(folder: Buffer): string[] {
  return orUndefined(() => readdirSync(folder)) ?? [];
}
