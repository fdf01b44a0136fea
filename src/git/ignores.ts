import { STATE_FOLDER, USER_FOLDERS } from "../journal/layout.js";
import { DEPENDENCY_MARKERS, DEPENDENCY_NAMES, FIXTURE_NAMES } from "../workspace/files/dependencies.js";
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

/** Source folders have these names too, so only where nothing says what to ignore is the name enough. */
const guessedFolders = [".venv", "venv", ".cache"];

const otherCaches = /(?:^|\/)(?:\.cache\/|[^/]+\.egg-info\/|(?:node_modules|\.coverage|[^/]*\.(?:pyc|tsbuildinfo))$)/;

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

/** For a path that is ignored already: whether nobody would miss it. */
export function isCache(path: RawPath): boolean {
  return isToolCache(path) || otherCaches.test(path);
}

/** These go first, so that the user's own rules outrank the exception for fixtures. */
export function dependencyRules(): string {
  const exceptions = FIXTURE_NAMES.flatMap((fixture) => DEPENDENCY_NAMES.map((name) => `!**/${fixture}/**/${name}/`));
  return [...DEPENDENCY_NAMES.map((name) => `${name}/`), ...exceptions].join("\n");
}

export function builtInRules(guessIgnores: boolean): string {
  return [...toolCaches, ...stateRules, ...(guessIgnores ? guessedFolders.map((name) => `${name}/`) : [])].join("\n");
}

/** A rule that matches this one path. */
export function literalRule(path: RawPath): string {
  return `/${path.replace(/[\\*?[ ]/g, "\\$&").replace(/[\r\n]/g, "?")}`;
}

/** The folders that have a dependency folder's marker among these files. */
export function findMarkedFolders(files: readonly RawPath[]): RawPath[] {
  const markers = DEPENDENCY_MARKERS.map((marker) => `/${marker}`);
  return files.flatMap((path) => {
    const marker = markers.find((each) => path.endsWith(each));
    return marker ? [path.slice(0, 1 - marker.length)] : [];
  });
}

export function isDependencyFolder(name: string): boolean {
  return DEPENDENCY_NAMES.includes(name) || guessedFolders.includes(name);
}
