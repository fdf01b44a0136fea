import { readdir } from "node:fs/promises";
import { isAbsolute, join, relative } from "node:path";
import { exists, isWithin } from "../../disk.js";
import type { PolicyOptions } from "../contract.js";
import { followLinks } from "../links.js";
import { isUnknown, isVague, SOME_NAME, UNKNOWN } from "../shell/marks.js";
import { UnreadableError } from "../shell/state.js";
import { matchesWildcard } from "../text.js";

/**
 * - `inside`: a part of the workspace; `contents`: everything in it; `vital`: its root, its `.git` or the run's state
 * - `scratch`: a temporary folder, or one that the user made writable
 */
export type Zone = "inside" | "contents" | "vital" | "scratch" | "outside" | "unknown";

export interface ZonedPath {
  zone: Zone;
  path: string;
}

/** The disk as one line would find it. */
export interface Disk {
  readonly options: PolicyOptions;
  /** Links that the line itself makes. */
  readonly links: Map<string, string>;
  /** Folders already resolved. */
  readonly folders: Map<string, string>;
  /** Set once the line makes globs match names that start with a dot. */
  globsMatchDots: boolean;
  hasNewWorktree?: boolean;
  lookups: number;
}

const MAX_PATH_LENGTH = 4096;
const MAX_LOOKUPS = 20_000;
/** Between fixed text on both sides, as in app-$version.tgz, an unknown piece is part of one name. */
const PIECE_OF_A_NAME = new RegExp(String.raw`(?<=\w[-_.]?)${UNKNOWN}(?=[-_.]\w[\w.-]*$)`);
/** What git itself tells people to remove after a crash. */
const GIT_LEFTOVER = /\.(lock|sample|swp)$|^(rebase-(merge|apply)|gc\.log)$/;
export const SHARED_TEMP = "/tmp";

/** Everywhere that a path may lead. Its last name is not followed, since deleting a link removes only the link. */
export async function locate(target: string, cwd: string, disk: Disk): Promise<ZonedPath[]> {
  const named = target.replace(PIECE_OF_A_NAME, SOME_NAME);
  const spelled = isAbsolute(named) ? named : `${cwd}/${named}`;
  if (isUnknown(spelled) || spelled.length > MAX_PATH_LENGTH) return [{ zone: "unknown", path: UNKNOWN }];
  const places: ZonedPath[] = [];
  for (const path of await destinations(spelled, disk)) {
    places.push({ zone: await zoneOf(path, spelled, disk), path });
  }
  return places;
}

async function destinations(spelled: string, disk: Disk): Promise<string[]> {
  const names = spelled.split("/");
  const last = names.pop() ?? "";
  const follow = async (path: string): Promise<string> => {
    const known = disk.folders.get(path);
    if (known !== undefined) return known;
    disk.lookups += path.split("/").length;
    if (disk.lookups > MAX_LOOKUPS) throw new UnreadableError("names more paths than can be checked");
    const real = await followLinks(path, disk.links);
    disk.folders.set(path, real);
    return real;
  };
  const found = [join(await follow(names.join("/")), last)];
  // A glob on the way may match links, which lead elsewhere.
  const index = names.findIndex((name) => /[*?[]/.test(name));
  if (index < 0) return found;
  const folder = await follow(names.slice(0, index).join("/"));
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
    if (!entry.isSymbolicLink() || !mayMatch(names[index] ?? "", entry.name)) continue;
    const path = join(await follow([folder, entry.name, ...names.slice(index + 1)].join("/")), last);
    if (isVague(path) || (await exists(path))) found.push(path);
  }
  return found;
}

async function zoneOf(path: string, spelled: string, { options, globsMatchDots }: Disk): Promise<Zone> {
  const { root, tempDir, writablePaths } = options;
  if (mayContain(path, root)) return path === root ? "vital" : "outside";
  if (isWithin(path, tempDir)) return "scratch";
  if (isWithin(path, root)) return zoneInWorkspace(relative(root, path).toLowerCase().split("/"), globsMatchDots);
  if (isWithin(path, await followLinks(tempDir))) return "scratch";
  for (const folder of writablePaths) {
    if (isWithin(path, await followLinks(folder))) return (await touchesClosed(path, options)) ? "outside" : "scratch";
  }
  return (await isPrivateTemp(path, spelled, options)) ? "scratch" : "outside";
}

/** Whether the path, read as a glob, may be in or around credentials or the runtime's own files. */
async function touchesClosed(path: string, { closedPaths = [], root }: PolicyOptions): Promise<boolean> {
  const inState = path.split("/").includes(".agentloop");
  for (const closed of inState ? [] : closedPaths) {
    if (isWithin(closed, root) || !(await exists(closed))) continue;
    for (const real of new Set([closed, await followLinks(closed)])) {
      if (mayContain(path.split("/", real.split("/").length).join("/"), real)) return true;
    }
  }
  return inState;
}

function zoneInWorkspace(names: string[], globsMatchDots: boolean): Zone {
  if (names.every(matchesEverything)) return "contents";
  const [first = "", ...rest] = names;
  const isState = (name: string): boolean => mayMatch(first, name) || (globsMatchDots && mayMatch(`.${first}`, name));
  if (first === ".git") return GIT_LEFTOVER.test(rest.join("/")) ? "inside" : "vital";
  // `.*/cache` picks single entries from many folders, which is not the same as emptying them.
  const isWhole = first === ".agentloop" || rest.every(matchesEverything);
  return isWhole && (isState(".git") || isState(".agentloop")) ? "vital" : "inside";
}

/** The Linux sandbox has a /tmp of its own, though the workspace or the home folder may be mounted inside it. */
async function isPrivateTemp(path: string, spelled: string, options: PolicyOptions): Promise<boolean> {
  if (!options.sandboxed || process.platform !== "linux" || !isWithin(path, SHARED_TEMP)) return false;
  const mounted = [options.root, options.env.HOME ?? ""].filter((folder) => isWithin(folder, SHARED_TEMP));
  if (mounted.some((folder) => isWithin(spelled, folder) || isWithin(path, folder) || mayContain(path, folder)))
    return false;
  return mounted.length === 0 || !(await exists(path));
}

/** Whether a path, read as a glob, may be `folder` or one of its parents. */
function mayContain(path: string, folder: string): boolean {
  const real = folder.split("/");
  const names = path === "/" ? [""] : path.split("/");
  return (
    names.length <= real.length &&
    names.every((name, index) => name === real[index] || mayMatch(name, real[index] ?? ""))
  );
}

function mayMatch(glob: string, name: string): boolean {
  if (glob.includes(SOME_NAME) || (name.startsWith(".") && !glob.startsWith("."))) return false;
  return matchesWildcard(glob.replace(/\[[^[\]]*\]|\?|[!@+*]\([^()]*\)/g, "*"), name);
}

function matchesEverything(glob: string): boolean {
  if (glob.startsWith("!(") || /^\[\[:(alnum|alpha|lower|print|graph):\]\]\*$/.test(glob)) return true;
  return glob.includes("*") && /^[*?.]+$/.test(glob.replace(/\[(?:[!^][^[\]]*|[^[\]]{0,9}a-z[^[\]]{0,9})\]/g, "?"));
}
