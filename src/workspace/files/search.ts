import { lstat, realpath } from "node:fs/promises";
import { basename, dirname, join, relative } from "node:path";
import { type Hit, type SearchQuery, type SearchResult, WorkspaceError } from "../../../tools/workspace.js";
import type { WorkspaceOptions } from "../contract.js";
import { exists, isWithin } from "../disk.js";
import type { Confinement } from "./confinement.js";
import { dependencyFinder } from "./dependencies.js";
import { type Glob, parseGlob } from "./glob.js";
import { KERNEL_FOLDERS } from "./opened.js";
import { runRipgrep } from "./ripgrep.js";

interface SearchContext {
  options: WorkspaceOptions;
  confinement: Confinement;
  signal: AbortSignal;
}

const MAX_UNSORTED_HITS = 2000;

export async function search(query: SearchQuery, context: SearchContext): Promise<SearchResult> {
  const collect = await prepare(query, context);
  // Sorting costs ripgrep its threads, so it is asked to sort only when hits are so many that it can stop early.
  let found = await collect("--sort=none", MAX_UNSORTED_HITS);
  if (found.hasMore) {
    const sorted = await collect("--sort=path", query.maxHits);
    found = sorted.timedOut ? { ...found, timedOut: true } : sorted;
  }
  const hits = await withoutSwappedPaths(found.hits.sort(byPath).slice(0, query.maxHits));
  const named = (hit: Hit): Hit => ({ ...hit, path: context.confinement.nameOf(hit.path) });
  return {
    ...found,
    hits: hits.map(named),
    nearby: found.nearby.map(named),
    hasMore: found.hits.length > query.maxHits,
  };
}

/** Checks the query, and gives a function that runs it until more than `limit` hits are found. */
async function prepare(
  query: SearchQuery,
  { options, confinement, signal }: SearchContext,
): Promise<(order: string, limit: number) => Promise<SearchResult>> {
  const location = await confinement.locate(query.path, "read");
  const stats = await lstat(location);
  if (!stats.isFile() && !stats.isDirectory()) {
    throw new WorkspaceError(`${query.path} is neither a folder nor an ordinary file.`);
  }
  const { names, matches } = globFilter(query.glob, options.root, location);
  const args = [
    ...(await ignoreArguments(options.root, location)),
    // --glob would override .gitignore. A file type does not, and spares ripgrep most of the reading.
    ...names.flatMap((name) => [`--type-add=wanted:${name}`, "--type=wanted"]),
    ...patternArguments(query),
    "--",
    location,
  ];
  const separator = query.pattern === undefined ? "\0" : "\n";

  const dependencies = dependencyFilter(options, location);

  return async function collect(order, limit): Promise<SearchResult> {
    const [hits, nearby]: [Hit[], Hit[]] = [[], []];
    let notice = "";
    const onRecord = (record: string): boolean => {
      const { hit, isNearby } = query.pattern === undefined ? { hit: { path: record } } : parseLine(record);
      if (!hit && stats.isFile()) notice = `${query.path} matches, but it is a binary file.`;
      const isWanted = hit && isWithin(hit.path, location) && matches(hit.path) && confinement.mayShow(hit.path);
      if (isWanted && dependencies.admits(hit.path)) (isNearby ? nearby : hits).push(hit);
      return hits.length <= limit;
    };
    const { timeoutMs } = query;
    const outcome = await runRipgrep({ args: [order, ...args], separator, onRecord, timeoutMs, signal }, options);
    if (!outcome.timedOut && (await dependencies.hasDroppedTracked())) return collect(order, limit);
    const complaint = outcome.complaint || notice || (hits.length === 0 ? dependencies.note() : "");
    return { hits, nearby, hasMore: hits.length > limit, timedOut: outcome.timedOut, complaint };
  };
}

/** In a dependency folder only what git tracks is found, unless the search starts there. */
function dependencyFilter({ root, trackedIn }: WorkspaceOptions, location: string) {
  const dependencyOf = dependencyFinder(root);
  const isAsked = !isWithin(location, root) || dependencyOf(`${relative(root, location)}/`) !== undefined;
  const [asked, tracked, dropped] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const folders = new Set<string>();
  return {
    admits(file: string): boolean {
      const path = relative(root, file);
      const folder = isAsked || tracked.has(path) ? undefined : dependencyOf(path);
      if (folder === undefined) return true;
      folders.add(folder);
      dropped.add(path);
      return false;
    },
    /** Most searches meet no such folder, so the index is read only after one has. */
    async hasDroppedTracked(): Promise<boolean> {
      for (const folder of folders) {
        if (asked.has(folder)) continue;
        asked.add(folder);
        for (const path of (await trackedIn?.(folder)) ?? []) tracked.add(path);
      }
      const hasTracked = [...dropped].some((path) => tracked.has(path));
      dropped.clear();
      return hasTracked;
    },
    note: (): string =>
      folders.size > 0
        ? `Found only among dependencies. To see that, give one as path: ${[...folders].slice(0, 3).join(", ")}`
        : "",
  };
}

/** Models write globs from the root, from the searched folder and from `/`; each reading counts. */
function globFilter(glob: string | undefined, root: string, location: string): Glob {
  if (glob === undefined) return { names: [], matches: () => true };
  const { names, matches } = parseGlob(glob.replace(`${root}/`, "/"));
  const spellings = (path: string): string[] => [
    path.slice(location === "/" ? 1 : location.length + 1) || basename(path),
    ...(location !== root && isWithin(path, root) ? [path.slice(root.length + 1)] : []),
  ];
  return { names, matches: (path) => spellings(path)[glob.startsWith("!") ? "every" : "some"](matches) };
}

async function ignoreArguments(root: string, location: string): Promise<string[]> {
  const always = ["--hidden", "--glob=!.git", "--glob=!.agentloop", "--no-ignore-messages"];
  // A search of / would never get past the kernel's files.
  const kernel = location === "/" ? KERNEL_FOLDERS.map((folder) => `--glob=!/${folder}`) : [];
  if (!isWithin(location, root)) return [...always, ...kernel, "--no-ignore"];
  // Inside a repository --no-require-git would also apply the .gitignore files above it, which git does not.
  if (await isInRepository(root)) return always;
  return [...always, "--no-require-git", ...(location === root ? ["--no-ignore-parent"] : [])];
}

async function isInRepository(folder: string): Promise<boolean> {
  if (await exists(join(folder, ".git"))) return true;
  return dirname(folder) !== folder && isInRepository(dirname(folder));
}

function patternArguments({ pattern, isLiteral, ignoreCase, context, firstOnly, maxHits }: SearchQuery): string[] {
  if (pattern === undefined) return ["--files", "--null"];
  return [
    ...["--null", "--with-filename", "--no-heading", "--line-number", "--column", "--crlf"],
    ...[`--max-count=${firstOnly ? 1 : maxHits + 1}`, "--byte-offset", "--max-columns=1"],
    ...(isLiteral ? ["--fixed-strings"] : []),
    ...(ignoreCase ? ["--ignore-case"] : []),
    ...(context ? [`--context=${context}`, "--no-context-separator"] : []),
    ...["--regexp", pattern],
  ];
}

/** A match has colons between its numbers, and a line beside one has dashes. */
function parseLine(record: string): { hit?: Hit; isNearby?: boolean } {
  const [, path, line, mark, column = 1, offset] = /^([^\0]+)\0(\d+)([:-])(?:(\d+)\3)?(\d+)\3/.exec(record) ?? [];
  const match = { line: Number(line), offset: Number(offset), column: Number(column) };
  return path ? { hit: { path, match }, isNearby: mark === "-" } : {};
}

/** Folder by folder, as ripgrep sorts. A file's own hits arrive in order and stay so. */
function byPath(first: Hit, second: Hit): number {
  const [a, b] = [first.path.replaceAll("/", "\0"), second.path.replaceAll("/", "\0")];
  return a < b ? -1 : Number(a > b);
}

/** ripgrep follows no links, but a folder may have become one while it was walking. */
async function withoutSwappedPaths(hits: Hit[]): Promise<Hit[]> {
  const paths = [...new Set(hits.map((hit) => hit.path))];
  const real = await Promise.all(paths.map((path) => realpath(path).catch(() => undefined)));
  const intact = new Set(paths.filter((path, index) => path === real[index]));
  return hits.filter((hit) => intact.has(hit.path));
}
