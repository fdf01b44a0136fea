import { randomUUID } from "node:crypto";
import { readdirSync, readlinkSync } from "node:fs";
import { readdir, rename, symlink } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { orUndefined, statsOf } from "../disk.js";
import type { Guard, Rule, Setting } from "./contract.js";
import { governingRule, kindOf, resolveLinks } from "./paths.js";
import type { Layout } from "./rules.js";

const FULL_LOOK_MS = 1000;
const LINK = "link to ";

interface Watched {
  path: string;
  /** Empty for a path that is not there. */
  identity: string;
}

/** This runs around every command, where the thread pool would cost more than the calls do. */
function identify(path: string): string {
  const info = statsOf(path);
  if (!info) return "";
  return info.isSymbolicLink()
    ? (orUndefined(() => LINK + readlinkSync(path)) ?? "")
    : `${info.ino} ${info.birthtimeMs}`;
}

const watch = (path: string): Watched => ({ path, identity: identify(path) });

function changedAmong(watched: readonly Watched[]): Watched[] {
  return watched.filter(({ path, identity }) => identity !== identify(path));
}

/** True for a folder that is gone or empty. */
function holdsNothing(path: string): boolean {
  try {
    return readdirSync(path).length === 0;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ENOENT";
  }
}

/** The first link on the way to the path, or else the path: nothing is moved through a link that a command made. */
function firstLink(path: string): string {
  if (path === "/") return path;
  const above = firstLink(dirname(path));
  return identify(above).startsWith(LINK) ? above : path;
}

/** Nothing is deleted, since the user may have made the file while a command ran. */
async function undo({ path, identity }: Watched, outputDir: string): Promise<string> {
  const offender = firstLink(path);
  const name = `${basename(offender)}.refused-${randomUUID().slice(0, 8)}`;
  const moveTo = (folder: string): Promise<string> =>
    rename(offender, join(folder, name)).then(() => join(folder, name));
  const place = await moveTo(outputDir)
    .catch(() => moveTo(dirname(offender)))
    .catch(() => undefined);
  if (identity) await symlink(identity.slice(LINK.length), path).catch(() => {});
  return `Commands may not change ${path}.${place ? ` What was put there has been moved to ${place}.` : ""}`;
}

/** Beside a workspace that sits directly in /tmp is the run's own /tmp, where a write would only seem to succeed. */
function watchSiblings(root: string, rules: readonly Rule[]): () => Promise<string[]> {
  const folder = dirname(root) === "/tmp" ? rules.find(({ access }) => access === "private")?.standIn : undefined;
  const known = new Set(rules.map(({ path }) => path.split("/", 3).join("/")));
  return async () => {
    const paths = folder ? (await readdir(folder).catch(() => [])).map((name) => `/tmp/${name}`) : [];
    const added = paths.filter((path) => !known.has(path) && known.add(path));
    if (added.length === 0) return [];
    const named = added.slice(0, 3).join(", ");
    return [`Not written outside the workspace: ${named} exists only in the sandbox's own /tmp, until the run ends.`];
  };
}

export async function createGuard(layout: Layout, rules: readonly Rule[], { options }: Setting): Promise<Guard> {
  const isInReach = (path: string): boolean => governingRule(dirname(path), rules)?.access === "write";
  const couldBeReached = layout.hidden.filter((path) => isInReach(path) || options.hiddenPaths.includes(path));
  const locate = async (path: string): Promise<string> => join(await resolveLinks(dirname(path)), basename(path));
  const named = await Promise.all([...layout.readOnly, ...couldBeReached].map(locate));
  const guarded = rules.filter(({ access }) => access === "read" || access === "hidden");
  const inReach = [...new Set([...named, ...guarded.map(({ path }) => path)])].filter(isInReach).map(watch);
  const unmounted = inReach.filter(({ identity }) => identity === "" || identity.startsWith(LINK));
  const stores = guarded.filter(({ access, path }) => access === "hidden" && !isInReach(path));
  const present = stores.filter(({ kind }) => kind !== "missing").map(({ path }) => watch(path));
  const absent = stores.filter(({ kind }) => kind === "missing");
  const mounted = [...inReach.filter((each) => !unmounted.includes(each)), ...present];
  const memory = layout.loneMemoryFile ? [watch(layout.loneMemoryFile)] : [];
  const siblingNotes = watchSiblings(options.root, rules);
  let lastFullLook = performance.now();

  const undoChanges = async (): Promise<string[]> => {
    const notes: string[] = [];
    for (const changed of changedAmong(unmounted)) notes.push(await undo(changed, options.outputDir));
    return notes;
  };
  const hasNewStore = async (): Promise<boolean> => {
    if (performance.now() - lastFullLook < FULL_LOOK_MS) return false;
    lastFullLook = performance.now();
    return (await Promise.all(absent.map(({ path }) => kindOf(path)))).some((kind) => kind !== "missing");
  };
  return {
    // Replacing a file from outside takes its mount away, and only a new sandbox brings that back.
    async beforeCommand(isBusy) {
      const notes = isBusy ? await undoChanges() : [];
      const watched = isBusy ? mounted : [...mounted, ...unmounted, ...memory];
      // A restart ends the jobs, so it waits until there is something to hide, as after `git clean`.
      const changed = changedAmong(watched).filter((each) => !present.includes(each) || !holdsNothing(each.path));
      return { notes, needsRestart: (await hasNewStore()) || changed.length > 0 };
    },
    afterCommand: async () => (await Promise.all([undoChanges(), siblingNotes()])).flat(),
  };
}
