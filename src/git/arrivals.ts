// What a pull, a switch of branch or a stash brought into the working tree, told by its content. Loaded on use.
import { createHash } from "node:crypto";
import type { Checkpoints } from "../checkpoints/contract.js";
import { type Project, tryGit } from "./command.js";
import { contentOf } from "./entries.js";
import { type Content, isSame, mergeLines } from "./merge-lines.js";
import { fromRaw } from "./paths.js";

/** Past this many files whose ids do not settle it, as where git converts line ends, the rest go as most of those did. */
const MOST_READ = 200;
const LFS_POINTER = "version https://git-lfs.";

/** Two commits, of which one may be absent. */
export interface Range {
  from?: string;
  to?: string;
  /** The files of it that count, if not all do. */
  only?: ReadonlySet<string>;
}

/** The ids of a file's versions in git before and after. */
export type Arrival = Record<"from" | "to", string | undefined>;

/** By path from the workspace. A file that one of `excluded` changed is left out. */
export async function findArrivals(
  project: Project,
  ranges: readonly Range[],
  excluded: readonly Range[],
): Promise<Map<string, Arrival>> {
  const arrivals = new Map<string, Arrival>();
  for (const range of ranges) for (const [path, arrival] of await compare(project, range)) arrivals.set(path, arrival);
  for (const range of excluded) for (const [path] of await compare(project, range)) arrivals.delete(path);
  return arrivals;
}

async function compare(project: Project, range: Range): Promise<[string, Arrival][]> {
  const idOf = (id = ""): string | undefined => (/[^0]/.test(id) ? id : undefined);
  const [from, to] = [idOf(range.from), idOf(range.to)];
  const commits = from && to ? [from, to] : ["--root", "--no-commit-id", ...(from ? ["-R", from] : [to ?? ""])];
  const args = ["diff-tree", "-r", "-z", "--raw", "--no-renames", "--no-abbrev", ...commits];
  const { stdout } = await tryGit(project, args, { encoding: "latin1" });
  return [...stdout.matchAll(/:\d+ \d+ (\w+) (\w+) \w+\0([^\0]*)\0/g)].flatMap(([, before, after, raw = ""]) => {
    const path = fromRaw(raw).slice(project.prefix.length);
    if (!fromRaw(raw).startsWith(project.prefix) || range.only?.has(path) === false) return [];
    return [[path, { from: idOf(before), to: idOf(after) }]];
  });
}

/** The file `before` with what arrived, if the file `now` holds that. */
export async function withArrival(
  project: Project,
  arrival: Arrival,
  before: Content,
  now: Content,
): Promise<{ content: Content } | undefined> {
  const hasCrlf = (now ?? before)?.includes("\r\n");
  const read = async (id: string | undefined): Promise<Content> => {
    const stored = id ? await contentOf(project, `100644 ${id}`) : undefined;
    if (!stored || !hasCrlf || stored.includes("\r\n") || stored.includes(0)) return stored;
    return Buffer.from(stored.toString("latin1").replaceAll("\n", "\r\n"), "latin1");
  };
  const [from, to] = [await read(arrival.from), await read(arrival.to)];
  // A pointer gives the hash of the file that it stands for.
  const holds = (pointer: Content, content: Content): boolean =>
    content ? (pointer?.includes(createHash("sha256").update(content).digest("hex")) ?? false) : !pointer;
  if ((to ?? from)?.toString("latin1", 0, LFS_POINTER.length) === LFS_POINTER)
    return holds(to, now) ? { content: now } : undefined;
  const [applied, again] = [mergeLines({ onto: before, from, to }), mergeLines({ onto: now, from, to })];
  return applied.overlaps || again.overlaps || !isSame(again.content, now) ? undefined : applied;
}

/**
 * Of the files that differ between two checkpoints: those that git alone changed, and git's part of the others.
 * The `exact` ones were and are just as in git.
 */
export async function sortOutArrivals(
  project: Project,
  arrivals: ReadonlyMap<string, Arrival>,
  { checkpoints, from, to, changed }: { checkpoints: Checkpoints; from: string; to: string; changed: string[] },
): Promise<{ whole: string[]; exact: string[]; parts: Map<string, Content> }> {
  const paths = changed.filter((path) => arrivals.has(path));
  const found = { whole: [] as string[], exact: [] as string[], parts: new Map<string, Content>() };
  if (paths.length === 0) return found;
  const [before, after] = await Promise.all([checkpoints.entries(from, paths), checkpoints.entries(to, paths)]);
  let read = 0;
  for (const path of paths) {
    const arrival = arrivals.get(path) as Arrival;
    const isExact = before.get(path)?.id === arrival.from && after.get(path)?.id === arrival.to;
    if (isExact) found.exact.push(path);
    if (isExact || ++read > MOST_READ) {
      if (isExact || found.whole.length - found.exact.length > MOST_READ / 2) found.whole.push(path);
      continue;
    }
    const [old, now] = await Promise.all([checkpoints.read(from, path), checkpoints.read(to, path)]);
    const arrived = await withArrival(project, arrival, old, now);
    if (arrived && isSame(arrived.content, now)) found.whole.push(path);
    else if (arrived && !isSame(arrived.content, old)) found.parts.set(path, arrived.content);
  }
  return found;
}
