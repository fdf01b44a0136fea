import { readdir } from "node:fs/promises";
import { posix } from "node:path";
import { isDependencyFolder, isToolCache } from "../git/ignores.js";
import { fromRaw, type RawPath, toBytes } from "../git/paths.js";

interface Split {
  included: RawPath[];
  ignored: RawPath[];
}

interface Rule {
  isException: boolean;
  /** Starts at the workspace. */
  pattern: string;
  /** The part before the first wildcard. */
  base: string;
  matches(path: string): boolean;
}

/** Splits ignored entries into the files that `globs` ask for and the rest, opening only folders that could hold one. */
export async function findIncluded(
  root: RawPath,
  entries: readonly RawPath[],
  globs: readonly string[],
): Promise<Split> {
  if (globs.length === 0 || entries.length === 0) return { included: [], ignored: [...entries] };
  const rules = await compile(globs);
  const wanted = rules.filter(({ isException }) => !isException);
  const split: Split = { included: [], ignored: [] };
  const visit = async (entry: RawPath): Promise<void> => {
    const path = fromRaw(entry);
    if (!entry.endsWith("/")) {
      const rule = rules.findLast(({ matches }) => matches(path));
      (rule && !rule.isException ? split.included : split.ignored).push(entry);
      return;
    }
    const isNamed = wanted.some(({ pattern }) => `${pattern}/`.startsWith(path));
    const children =
      isNamed || wanted.some((rule) => wildcardReaches(rule, path)) ? await listFolder(root, entry) : undefined;
    const [includedBefore, ignoredBefore] = [split.included.length, split.ignored.length];
    for (const child of children ?? []) await visit(child);
    if (children && (isNamed || split.included.length > includedBefore)) return;
    // One entry stands for a folder that held nothing of interest, however many files it has.
    split.ignored.splice(ignoredBefore, Number.POSITIVE_INFINITY, entry);
  };
  for (const entry of entries) await visit(entry);
  return split;
}

async function compile(globs: readonly string[]): Promise<Rule[]> {
  const { default: picomatch } = await import("picomatch");
  return globs.flatMap((line) => {
    const glob = line.trim().replace(/^!(?!\()/, "");
    if (glob === "") return [];
    const relative = posix.join("/", glob, ".").slice(1) || "**";
    const pattern = glob.slice(0, -1).includes("/") ? relative : `**/${relative}`;
    // Brackets are common in real folder names, so they count both ways.
    const readings = [pattern, pattern.replace(/[()[\]]/g, "\\$&")];
    const matches = picomatch([...readings, ...readings.map((each) => `${each}/**`)], { dot: true });
    return { isException: glob !== line.trim(), pattern, base: picomatch.scan(pattern).base, matches };
  });
}

/** Dependencies are opened only by name: `*.test.js` is not meant for node_modules. */
function wildcardReaches({ base }: Rule, folder: string): boolean {
  if (isToolCache(folder) || isDependencyFolder(posix.basename(folder))) return false;
  return base === "" || folder.startsWith(`${base}/`);
}

async function listFolder(root: RawPath, folder: RawPath): Promise<RawPath[] | undefined> {
  const options = { encoding: "latin1", withFileTypes: true } as const;
  const entries = await readdir(toBytes(root + folder), options).catch(() => undefined);
  return entries
    ?.filter(({ name }) => name !== ".git")
    .map((entry) => folder + entry.name + (entry.isDirectory() ? "/" : ""));
}
