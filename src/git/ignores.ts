import { STATE_FOLDER, USER_FOLDERS } from "../journal/layout.js";
import type { RawPath } from "./paths.js";

/** Written as a side effect of running a tool, so never a sign of progress. */
const toolCaches = [
  "__pycache__",
  ".pytest_cache",
  ".mypy_cache",
  ".ruff_cache",
  ".hypothesis",
  ".nyc_output",
  ".parcel-cache",
  ".turbo",
  ".eslintcache",
  ".DS_Store",
];

const dependencyFolders = [
  "node_modules",
  "bower_components",
  ".pnpm-store",
  ".venv",
  "venv",
  "site-packages",
  ".tox",
  ".nox",
  ".gradle",
  ".terraform",
  ".next",
  ".nuxt",
  ".svelte-kit",
  ".cache",
];

const toolCachePattern = new RegExp(`(?:^|/)(?:${toolCaches.join("|").replaceAll(".", "\\.")})(?:/|$)`);

export function isToolCache(path: RawPath): boolean {
  return toolCachePattern.test(path);
}

/** Ignore the run data of every state folder, at any depth. */
export const stateRules = [`**/${STATE_FOLDER}/*`, ...USER_FOLDERS.map((name) => `!**/${STATE_FOLDER}/${name}/`)];

const runDataPattern = new RegExp(`(?:^|/)\\${STATE_FOLDER}/(?!(?:${USER_FOLDERS.join("|")})/)`);

/** The folder, with its slash, whose state folder holds this path as run data. */
export function ownerOfRunData(path: RawPath): RawPath | undefined {
  const found = runDataPattern.exec(path);
  return found ? path.slice(0, found.index + found[0].indexOf(STATE_FOLDER)) : undefined;
}

export function builtInRules(guessIgnores: boolean): string {
  return [...toolCaches, ...stateRules, ...(guessIgnores ? dependencyFolders.map((name) => `${name}/`) : [])].join(
    "\n",
  );
}

/** A rule that matches this one path. */
export function literalRule(path: RawPath): string {
  return `/${path.replace(/[\\*?[ ]/g, "\\$&").replace(/[\r\n]/g, "?")}`;
}

/** Virtual environments and build caches may have any name, but each holds a file that gives it away. */
export function findMarkedFolders(files: readonly RawPath[]): RawPath[] {
  return files.flatMap((path) => {
    const marker = /\/(?:pyvenv\.cfg|CACHEDIR\.TAG)$/.exec(path);
    return marker ? [path.slice(0, marker.index + 1)] : [];
  });
}

export function isDependencyFolder(name: string): boolean {
  return dependencyFolders.includes(name);
}
