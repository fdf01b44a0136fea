// Gives a new worktree the ignored files that the user's .worktreeinclude names.
import { constants, realpathSync } from "node:fs";
import { copyFile, rm, symlink, writeFile } from "node:fs/promises";
import { basename, dirname, join, relative } from "node:path";
import { STATE_FOLDER } from "../journal/layout.js";
import { readTextFile } from "../text-file.js";
import { formatCount, formatList } from "../units.js";
import { errorCode, isWithin, orUndefined, statsOf } from "../workspace/disk.js";
import { dependencyFinder } from "../workspace/files/dependencies.js";
import { git, type Project, tryGit } from "./command.js";
import { checkoutFolder, writeCopyRecord } from "./copy-record.js";
import { entriesOfIndex } from "./entries.js";
import { mapLimited } from "./files.js";
import { findCover, fromRaw, makeRealFolder, parentOf, type RawPath, toBytes, toRaw } from "./paths.js";

const LIST = ".worktreeinclude";
const MOST_FILES = 20_000;
const MOST_BYTES = 2 ** 30;
/** From here on an ignored folder stands for its files in the record. */
const MANY = 100;
const ENV_FILE = /(?:^|\/)\.env(?:\.(?!.*(?:example|sample|template|dist$))[^/]+)?$/i;
const OWN_DATA = new RegExp(`(?:^|/)(?:\\${STATE_FOLDER}|\\.git)(?:/|$)`, "i");

export interface Inclusion {
  /** Whether the run may not read this absolute path. */
  isHidden(path: string): boolean;
  /** The worktree is to get the source's uncommitted files too, and with them its ignore rules. */
  followsSource?: boolean;
}

/** The list is the one in `source`, never the worktree's own. Returns what the user should hear. */
export async function copyIncluded(source: Project, worktree: Project, how: Inclusion): Promise<string[]> {
  const text = await readList(source);
  if (!text.trim()) return [];
  const rules = join(checkoutFolder(worktree.top), "include");
  await writeFile(rules, text);
  const [matching, unignored, ignored, tracked] = await Promise.all([
    listOthers(source, "--ignored", `--exclude-from=${rules}`),
    listOthers(source, "--exclude-standard").then((paths) => new Set(paths)),
    listOthers(source, "--ignored", "--exclude-standard", "--directory").then((paths) => new Set(paths)),
    entriesOfIndex(worktree),
  ]);
  const dependencyOf = dependencyFinder(toRaw(source.top), "latin1");
  const patterns = text.replace(/^[#!].*/gm, "");
  // `.env` is not meant for the packages in node_modules.
  const isMeant = (folder: RawPath | undefined): boolean => !folder || patterns.includes(basename(fromRaw(folder)));
  const wanted = matching.filter(
    (path) => !unignored.has(path) && !tracked.has(path) && !OWN_DATA.test(path) && isMeant(dependencyOf(path)),
  );
  const { groups, tooLarge } = fitLimits(source, wanted, ignored);

  const refused = new Map<string, RawPath[]>();
  const refuse = (why: string, path: RawPath): void => {
    if (refused.get(why)?.push(path) === undefined) refused.set(why, [path]);
  };
  const files = [...groups.values()].flat();
  const failures = await mapLimited(files, 16, (path) => copyOne(source, worktree, path, how));
  const exposed = new Set(how.followsSource ? [] : await listOthers(worktree, "--exclude-standard"));
  const copied = new Set<RawPath>();
  for (const [index, path] of files.entries()) {
    const failure = failures[index];
    if (failure) refuse(failure, path);
    else if (!exposed.has(path)) copied.add(path);
    else {
      await rm(toBytes(`${toRaw(worktree.top)}/${path}`));
      refuse("the branch does not ignore them. Commit the rule in .gitignore", path);
    }
  }
  const limits = `${formatCount(MOST_FILES)} files and ${MOST_BYTES / 2 ** 30} GB`;
  for (const path of tooLarge) refuse(`a worktree gets at most ${limits}. Name fewer, or make them with --setup`, path);

  const places: RawPath[][] = [];
  for (const [place, paths] of groups) {
    const isWhole = paths.length > MANY && (await isIgnored(source, place));
    places.push(isWhole ? [place] : paths.filter((path) => copied.has(path)));
  }
  await writeCopyRecord(worktree.top, { files: [...copied], places: places.flat() });
  return [...refused].map(([why, paths]) => `${LIST} names ${formatList(paths.map(fromRaw))}. Not copied: ${why}.`);
}

/** For the user, if the source has a .env that the worktree lacks and that the list does not rule out. */
export async function describeEnvLeft(source: Project, worktree: Project, how: Inclusion): Promise<string[]> {
  const declined = (await readList(source)).match(/(?<=^!)\S+/gm) ?? [];
  const { default: picomatch } = declined.length > 0 ? await import("picomatch") : { default: undefined };
  const globs = declined.map((rule) => (rule.includes("/") ? rule.replace(/^\//, "") : `**/${rule}`));
  const left = (await listOthers(source, "--directory"))
    .map(fromRaw)
    .filter((path) => ENV_FILE.test(path) && !statsOf(join(worktree.top, path)))
    .filter((path) => !how.isHidden(join(source.top, path)) && !picomatch?.isMatch(path, globs, { dot: true }));
  if (left.length === 0) return [];
  // Racers and parallel tasks share one notice, and their worktrees are not the user's to fill.
  const onResume = how.followsSource ? "" : ` To resume this one, copy it to ${worktree.top} yourself.`;
  return [
    `The worktree lacks your ${formatList(left)}. To have such a file copied for a new run, name it in .gitignore and in ${LIST}, at the top of your repository.${onResume} If none is needed, the line !.env* there ends this notice.`,
  ];
}

async function readList({ top }: Project): Promise<string> {
  return (await readTextFile(join(top, LIST), 2 ** 20)) ?? "";
}

async function listOthers(project: Project, ...flags: string[]): Promise<RawPath[]> {
  const listing = await git(project, ["ls-files", "-z", "--others", ...flags], { encoding: "latin1" });
  return listing.split("\0").filter(Boolean);
}

async function isIgnored(project: Project, folder: RawPath): Promise<boolean> {
  const input = toBytes(`./${folder.replace(/\/$/, "")}\0`);
  return (await tryGit(project, ["check-ignore", "-z", "--stdin"], { input })).status === 0;
}

/** Half of a folder is of no use, so each ignored folder goes whole or not at all, the smallest first. */
function fitLimits({ top }: Project, paths: readonly RawPath[], ignored: ReadonlySet<RawPath>) {
  const all = new Map<RawPath, RawPath[]>();
  for (const path of paths) {
    const place = findCover(ignored, path) ?? path;
    if (all.get(place)?.push(path) === undefined) all.set(place, [path]);
  }
  const sizeOf = (path: RawPath): number => statsOf(toBytes(`${toRaw(top)}/${path}`))?.size ?? 0;
  const sized = [...all].map(([place, files]) => {
    const bytes = files.length > MOST_FILES ? MOST_BYTES : files.reduce((sum, path) => sum + sizeOf(path), 0);
    return { place, files, bytes };
  });
  const [groups, tooLarge] = [new Map<RawPath, RawPath[]>(), [] as RawPath[]];
  const room = { files: MOST_FILES, bytes: MOST_BYTES };
  for (const { place, files, bytes } of sized.sort((one, other) => one.bytes - other.bytes)) {
    if (files.length > room.files || bytes > room.bytes) tooLarge.push(place);
    else {
      groups.set(place, files);
      room.files -= files.length;
      room.bytes -= bytes;
    }
  }
  return { groups, tooLarge };
}

/** Returns why it was not copied. */
async function copyOne(source: Project, worktree: Project, path: RawPath, how: Inclusion): Promise<string | undefined> {
  const [home, top] = [toRaw(source.top), toRaw(worktree.top)];
  const [from, to] = [`${home}/${path}`, `${top}/${path}`];
  const real = orUndefined(() => realpathSync.native(toBytes(from), "latin1"));
  if (path.endsWith("/")) return "they are repositories of their own. Clone them with --setup";
  if ([from, real ?? from].some((each) => how.isHidden(fromRaw(each))))
    return "they are hidden from the run. Take them off that list, or off hiddenPaths";
  if (!real || !isWithin(real, home) || OWN_DATA.test(relative(home, real)))
    return "they are links that lead out of the project. Put the files themselves there, or link them with --setup";
  if (!(await makeRealFolder(`${top}/`, parentOf(path))))
    return "the branch has a file or a link where their folder is. Start from another branch";
  try {
    // A start that was cut short may have left one.
    await rm(toBytes(to), { force: true });
    if (real === from) await copyFile(toBytes(from), toBytes(to), constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
    else await symlink(toBytes(relative(dirname(from), real) || "."), toBytes(to));
    return undefined;
  } catch (error) {
    const code = errorCode(error);
    if (code === "ENOSPC" || code === "EDQUOT") throw error;
    return `that failed with ${code}. Check that you can read them`;
  }
}
