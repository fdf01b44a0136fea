// Whose is a change between two checkpoints? This is the one place that says.
import { lstat } from "node:fs/promises";
import { join } from "node:path";
import type { Checkpoints, Derived } from "../../checkpoints/contract.js";
import type { Change } from "../../journal/events.js";
import { changedPaths } from "../changes.js";
import type { GitNews } from "./git-watch.js";

/** What the run did between the two. */
export type Activity =
  /** No command, job or outside tool was at work, so the runtime knows every file that the run wrote. */
  | { kind: "files"; written: readonly string[] }
  /** It could have written anything. `git` is given when none of it was seen to move HEAD. */
  | { kind: "commands"; git?: GitNews }
  /** It was killed in the middle of that, and nothing of it lived past this time. */
  | { kind: "killed"; git?: GitNews; aliveUntil: number };

export interface Step {
  checkpoints: Checkpoints;
  root: string;
  last: Derived;
  present: Derived;
  changed: string[];
  /** Files that a merge of a pull request's base is writing. They count like a pull, also after a kill. */
  incoming: ReadonlySet<string>;
}

/** `last` with the user's part of the change. The rest of the way to `present` is the run's. */
export async function usersPart(step: Step, activity: Activity, withdrawn: readonly Change[]): Promise<Derived> {
  const { checkpoints, changed, incoming, last, present } = step;
  const { whole: outside, parts } = await outsideChanges(step, activity);
  const whole = [...new Set([...outside, ...changed.filter((path) => incoming.has(path))])];
  if (whole.length === 0 && !parts?.size) return last;
  let part = whole.length === changed.length ? present : await checkpoints.combine(last.commit, present.commit, whole);
  if (parts?.size) part = await checkpoints.withFiles(part.commit, parts);
  const edited = new Set([...whole, ...(parts?.keys() ?? [])]);
  for (const change of withdrawn.toReversed()) {
    const files = change.files.filter((path) => edited.has(path));
    if (files.length > 0) part = await withoutReturned(step, part, { ...change, files });
  }
  return part;
}

async function outsideChanges(
  { checkpoints, changed, last, present, root }: Step,
  activity: Activity,
): Promise<{ whole: string[]; parts?: Map<string, Buffer | undefined> }> {
  if (activity.kind === "files") {
    // On some disks a name may be spelled in another case or form.
    const spell = (path: string): string => path.normalize().toLowerCase();
    const written = new Set(activity.written.map(spell));
    return { whole: changed.filter((path) => !written.has(spell(path))) };
  }
  const later = new Set(activity.kind === "killed" ? await changedAfterKill(root, changed, activity.aliveUntil) : []);
  const found = await activity.git?.arrivals?.();
  if (!found) return { whole: [...later] };
  const { sortOutArrivals } = await import("../../git/arrivals.js");
  const open = changed.filter((path) => !later.has(path));
  const span = { checkpoints, from: last.commit, to: present.commit, changed: open };
  const { whole, exact, parts } = await sortOutArrivals(found.project, found.arrivals, span);
  activity.git?.vouchFor?.(exact);
  return { whole: [...later, ...whole], parts };
}

/** Lines of the run's that the user took out and now brings back, as with a stash, stay the run's. */
async function withoutReturned({ checkpoints, last }: Step, part: Derived, change: Change): Promise<Derived> {
  const takeOut = async (onto: string, files: string[]): Promise<{ commit: string; holding: Set<string> }> => {
    const { commit, overlaps } = await checkpoints.merge({ onto, from: change.to, to: change.from }, files);
    const changed = await changedPaths(checkpoints, onto, commit);
    return { commit, holding: new Set(changed.filter((path) => !overlaps.includes(path))) };
  };
  const now = await takeOut(part.commit, change.files);
  if (now.holding.size === 0) return part;
  const before = await takeOut(last.commit, [...now.holding]);
  const returned = [...now.holding].filter((path) => !before.holding.has(path));
  return checkpoints.combine(part.commit, now.commit, returned);
}

/**
 * The last resort, for a kill in the middle of a command: nothing else parts what the command wrote from what was
 * written after it. A file that is gone has no time and counts as the run's, which loses nothing.
 */
export async function changedAfterKill(root: string, paths: readonly string[], aliveUntil: number): Promise<string[]> {
  const later: string[] = [];
  for (const path of paths) {
    // Not the time of modification, which a command can set to anything.
    const stats = await lstat(join(root, path)).catch(() => undefined);
    if (stats && stats.ctimeMs > aliveUntil) later.push(path);
  }
  return later;
}
