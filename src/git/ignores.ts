import { readdir } from "node:fs/promises";
import { posix } from "node:path";
import { fromRaw, type RawPath, toBytes } from "./paths.js";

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

export function builtInRules(guessIgnores: boolean): string {
  return [...toolCaches, ...(guessIgnores ? dependencyFolders.map((name) => `${name}/`) : [])].join("\n");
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

/** Splits ignored entries into the files that `globs` ask for and the rest, opening only folders that could hold one. */
export async function findIncluded(
  root: RawPath,
  entries: readonly RawPath[],
  globs: readonly string[],
): Promise<{ included: RawPath[]; ignored: RawPath[] }> {
  if (globs.length === 0 || entries.length === 0) return { included: [], ignored: [...entries] };
  const { default: picomatch } = await import("picomatch");
  const patterns = globs.map((glob) => posix.normalize(glob));
  const matches = picomatch(patterns, { dot: true });
  const scans = patterns.map((pattern) => picomatch.scan(pattern));
  const mayHoldMatch = (folder: string): boolean =>
    scans.some(({ input, base, glob }) => {
      if (input.startsWith(folder)) return true;
      // A wildcard does not reach into dependencies: `**/*.test.js` is not meant for node_modules.
      if (isToolCache(folder) || dependencyFolders.includes(posix.basename(folder))) return false;
      return /\/|\*\*/.test(glob) && (base === "" || folder.startsWith(`${base}/`));
    });
  const result = { included: [] as RawPath[], ignored: [] as RawPath[] };
  const queue = [...entries];
  for (const entry of queue) {
    const path = fromRaw(entry);
    const isFolder = entry.endsWith("/");
    const children = isFolder && mayHoldMatch(path) ? await listFolder(root, entry) : undefined;
    if (children) for (const child of children) queue.push(child);
    else if (!isFolder && (patterns.includes(path) || matches(path))) result.included.push(entry);
    else result.ignored.push(entry);
  }
  return result;
}

async function listFolder(root: RawPath, folder: RawPath): Promise<RawPath[] | undefined> {
  const entries = await readdir(toBytes(root + folder), { encoding: "latin1", withFileTypes: true }).catch(
    () => undefined,
  );
  return entries
    ?.filter(({ name }) => name !== ".git")
    .map((entry) => folder + entry.name + (entry.isDirectory() ? "/" : ""));
}
