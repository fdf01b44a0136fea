import { formatCount } from "../units.js";

const MOST_CHARS = 1500;
const MOST_IN_A_LINE = 60;
const MOST_IN_A_NAME = 200;
/** A task is seldom about these, so they get the room that is left. */
const ASIDE =
  /(?:^|\/)(?:\.|(?:docs?|examples?|bench\w*|changelogs?|assets|images|vendor|\w*fixtures\w*|(?:test)?data)\/)/i;
const TEST = /(?:^|[/._-])(?:tests?|specs?)[/._-]/i;

interface Listing {
  folder: string;
  size: number;
  /** A folder's name ends with a slash, and comes with the paths inside it. */
  entries: Map<string, string[]>;
}

/**
 * A line for each folder that there is room for, source first. A folder that is not opened says how many files it
 * holds, so a small project is shown whole and a large one by its top.
 */
export function describeTree(files: readonly string[], isHidden: (folder: string) => boolean): string {
  const opened = new Map<string, Listing>();
  const waiting = [list("", files)];
  let room = MOST_CHARS;
  for (let listing = waiting.pop(); listing; listing = waiting.pop()) {
    const { folder, entries } = listing;
    const { length } = line(listing, opened);
    if (folder && (length > room || entries.size > MOST_IN_A_LINE)) continue;
    room -= length;
    opened.set(folder, listing);
    for (const [name, inside] of entries)
      if (inside.length > 0 && room > 0 && !isHidden(folder + name)) waiting.push(list(folder + name, inside));
    waiting.sort((one, other) => rank(other.folder) - rank(one.folder) || one.size - other.size);
  }
  return [...opened.values()]
    .sort((one, other) => (one.folder < other.folder ? -1 : 1))
    .flatMap((listing) => (unopened(listing, opened).length > 0 ? line(listing, opened) : []))
    .join("\n");
}

function rank(path: string): number {
  return ASIDE.test(path) ? 2 : Number(TEST.test(path));
}

function list(folder: string, paths: readonly string[]): Listing {
  const entries: Listing["entries"] = new Map();
  for (const path of paths) {
    const end = path.indexOf("/") + 1;
    const name = end ? path.slice(0, end) : path;
    if (!entries.has(name)) entries.set(name, []);
    if (end) entries.get(name)?.push(path.slice(end));
  }
  return { folder, size: paths.length, entries };
}

function unopened({ folder, entries }: Listing, opened: ReadonlyMap<string, Listing>): [string, string[]][] {
  return [...entries].filter(([name]) => !opened.has(folder + name));
}

function line(listing: Listing, opened: ReadonlyMap<string, Listing>): string {
  const all = unopened(listing, opened);
  const order = ([name, inside]: [string, string[]]): number =>
    inside.length > 0 ? -1 : all.length > MOST_IN_A_LINE ? rank(name) : 0;
  const names = all
    .sort((one, other) => order(one) - order(other))
    .slice(0, MOST_IN_A_LINE)
    .map(([name, inside]) => `${showName(name)}${inside.length > 0 ? `(${formatCount(inside.length)})` : ""}`);
  const more = all.length > MOST_IN_A_LINE ? ` and ${formatCount(all.length - MOST_IN_A_LINE)} more` : "";
  return `${showName(listing.folder || "./")}: ${names.join(" ")}${more}`;
}

/** Quoted where it could be taken for two names, or for a line of the prompt. */
export function showName(name: string): string {
  const short = name.length > MOST_IN_A_NAME ? `${name.slice(0, MOST_IN_A_NAME).toWellFormed()}…` : name;
  return /[\s"\p{Cc}]/u.test(short) ? JSON.stringify(short) : short;
}
