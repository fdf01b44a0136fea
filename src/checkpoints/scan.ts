import { lstat } from "node:fs/promises";
import { dirname, posix, relative } from "node:path";
import { ignoreMissing, mapLimited, versionOf } from "../git/files.js";
import {
  builtInRules,
  dependencyRules,
  findMarkedFolders,
  isToolCache,
  literalRule,
  ownerOfRunData,
} from "../git/ignores.js";
import {
  coverTest,
  findCover,
  fromRaw,
  isRealFolder,
  isWorkingPath,
  type RawPath,
  toBytes,
  toRaw,
  withSlash,
} from "../git/paths.js";
import type { Git } from "../git/plumbing.js";
import {
  type Repository,
  readGlobalIgnores,
  readLocalIgnores,
  repositoryAround,
  repositoryAt,
  visitTracked,
} from "../git/repository.js";
import { dependencyFinder } from "../workspace/files/dependencies.js";
import type { CheckpointOptions } from "./contract.js";
import { findIncluded } from "./includes.js";
import { type Listing, listWorkingTree } from "./status.js";

/** Paths are relative to the workspace, and folders end with a slash. `files` and `ignored` are sorted. */
export interface Scan {
  /** What a checkpoint should hold. A tracked file in an ignored folder is listed even if it does not exist. */
  files: RawPath[];
  ignored: RawPath[];
  unreadable: RawPath[];
  guessIgnores: boolean;
}

/** What one run's scans share. */
export interface Scanner {
  git: Git;
  options: CheckpointOptions;
  root: RawPath;
  excluded: RawPath[];
  /** The last one seen, whose rules still apply after its .git is deleted. */
  repository?: Repository;
  globalIgnores?: string;
  /** Decided by the run's first scan. */
  guessIgnores?: boolean;
  /** What the latest save passed over, and the files that it covered all the same. */
  latest?: { ignored: ReadonlySet<RawPath>; covered: readonly RawPath[] };
  lastScan?: Scan;
  /** The folders below the root that have a state folder of their own, as the last scan saw them. */
  workspaces?: Set<RawPath>;
  /** The tracked but ignored paths of each repository, and what they were worked out from. */
  forced: Map<RawPath, { key: string; paths: RawPath[] }>;
}

export function createScanner(git: Git, options: CheckpointOptions): Scanner {
  const own = [...options.exclude, relative(options.root, dirname(git.gitDir))];
  const excluded = own
    .map((path) => toRaw(posix.normalize(path)).replace(/\/$/, ""))
    .filter((path) => !path.startsWith("../"));
  return { git, options, root: withSlash(toRaw(options.root)), excluded, forced: new Map() };
}

export function isExcluded({ excluded }: Scanner, path: RawPath): boolean {
  if (ownerOfRunData(path) !== undefined) return true;
  return excluded.some((own) => path.startsWith(own) && (path.length === own.length || path[own.length] === "/"));
}

export async function scanWorkspace(scanner: Scanner): Promise<Scan> {
  const { git, options, root, guessIgnores } = scanner;
  scanner.workspaces = new Set();
  scanner.repository = (await repositoryAround(root)) ?? scanner.repository;
  scanner.globalIgnores ??= await readGlobalIgnores(git, options.env, scanner.repository);
  let guess = guessIgnores ?? false;
  let listing = scanner.repository && (await listFolder(scanner, "", scanner.repository, guess));
  if (!listing) {
    guess = guessIgnores ?? !(await hasIgnoreFile(root));
    listing = (await listFolder(scanner, "", undefined, guess)) as Listing;
  }
  scanner.guessIgnores = guess;
  const listings = [listing];
  for (let nested = listing.repositories; nested.length > 0; ) {
    const found = await mapLimited(nested, 4, (folder) => listNested(scanner, folder, guess));
    for (const each of found) listings.push(each);
    nested = found.flatMap((each) => each.repositories);
  }
  const all = (key: keyof Listing): RawPath[] => ([] as RawPath[]).concat(...listings.map((each) => each[key]));
  const { included, ignored } = await findIncluded(root, all("ignored"), options.include);
  const files = all("files").concat(included.filter((path) => !isExcluded(scanner, path)));
  scanner.lastScan = {
    files: files.sort(),
    ignored: ignored.sort(),
    unreadable: all("unreadable"),
    guessIgnores: guess,
  };
  return scanner.lastScan;
}

async function hasIgnoreFile(root: RawPath): Promise<boolean> {
  return (await lstat(toBytes(`${root}.gitignore`)).catch(ignoreMissing)) !== undefined;
}

async function listNested(scanner: Scanner, folder: RawPath, guess: boolean): Promise<Listing> {
  const nothing = { files: [], ignored: [], unreadable: [], repositories: [] };
  // Git cannot be pointed at a folder whose name is not UTF-8.
  if (!fromRaw(folder).isWellFormed()) return { ...nothing, unreadable: [folder] };
  if (!(await isRealFolder(scanner.root + folder))) return nothing;
  return (await listFolder(scanner, folder, await repositoryAt(scanner.root + folder), guess)) ?? nothing;
}

/** Undefined when the repository ignores the whole folder, which is then no part of it. */
async function listFolder(
  scanner: Scanner,
  folder: RawPath,
  repository: Repository | undefined,
  guess: boolean,
): Promise<Listing | undefined> {
  const absolute = scanner.root + folder;
  const top = repository?.top ?? absolute;
  const prefix = absolute.slice(top.length);
  const rules = [
    dependencyRules(),
    scanner.globalIgnores ?? "",
    repository ? await readLocalIgnores(repository) : "",
    builtInRules(guess),
    ...(folder === "" ? scanner.excluded.map((path) => literalRule(prefix + path)) : []),
  ];
  const text = rules.map((rule) => `${rule.replace(/^\xef\xbb\xbf/, "")}\n`).join("");
  const found = await listWorkingTree(scanner.git, top, absolute, text);
  if (found.ignored.some((path) => path.endsWith("/") && prefix.startsWith(path))) return undefined;
  for (const path of [...found.ignored, ...found.repositories]) {
    const owner = ownerOfRunData(folder + path.slice(prefix.length));
    if (owner) scanner.workspaces?.add(owner);
  }
  const rebase = (paths: readonly RawPath[]): RawPath[] =>
    paths.map((path) => folder + path.slice(prefix.length)).filter((path) => !isExcluded(scanner, path));
  const listing = applyOwnRules(found, prefix, absolute);
  const ignored = listing.ignored.filter((path) => !isExcluded(scanner, folder + path.slice(prefix.length)));
  for (const path of repository ? await findForced(scanner, repository, ignored) : []) {
    (path.endsWith("/") ? listing.repositories : listing.files).push(path);
  }
  return {
    files: rebase(listing.files),
    ignored: rebase(ignored),
    unreadable: rebase(listing.unreadable),
    repositories: rebase(listing.repositories),
  };
}

/** What ignore rules cannot do: outrank a `!` in a .gitignore, and know a folder by its content. */
function applyOwnRules(listing: Listing, prefix: RawPath, absolute: RawPath): Listing {
  // A rule may ignore the marker and not the rest.
  const folders = findMarkedFolders(listing.files.concat(listing.ignored));
  const dependencyOf = dependencyFinder(absolute, "latin1");
  const marked = new Set(folders.filter((folder) => dependencyOf(folder.slice(prefix.length))));
  const isOutside = (path: RawPath): boolean => marked.size === 0 || !findCover(marked, path);
  const ignored = [...listing.ignored.filter(isOutside), ...marked];
  const result: Listing = { ...listing, files: [], ignored, repositories: listing.repositories.filter(isOutside) };
  for (const path of listing.files) {
    if (!isOutside(path)) continue;
    (isToolCache(path.slice(prefix.length)) ? result.ignored : result.files).push(path);
  }
  return result;
}

async function findForced(scanner: Scanner, repository: Repository, ignored: readonly RawPath[]): Promise<RawPath[]> {
  if (ignored.length === 0) return [];
  const key = [versionOf([toBytes(`${repository.gitDir}/index`)]), ...ignored].join("\0");
  const known = scanner.forced.get(repository.top);
  if (known?.key === key) return known.paths;
  const isIgnored = coverTest(ignored);
  const paths = new Set<RawPath>();
  await visitTracked(repository, (path) => {
    if (isIgnored(path) && isWorkingPath(path.replace(/\/$/, ""))) paths.add(path);
  });
  scanner.forced.set(repository.top, { key, paths: [...paths] });
  return [...paths];
}
