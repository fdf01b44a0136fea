// What differs between a run's checkpoints.
import type { Checkpoints } from "../checkpoints/contract.js";
import { type FileHistory, withOutsideEdits } from "../journal/file-history.js";
import { plural } from "../units.js";

const MOST_DIFF_LINES = 60;

export async function changedPaths(checkpoints: Checkpoints, from: string, to: string): Promise<string[]> {
  return from === to ? [] : (await checkpoints.changes(from, to)).map(({ path }) => path);
}

/** What the run has changed since a checkpoint, leaving out files that only the user edited. */
export async function changedByRun(
  checkpoints: Checkpoints,
  files: FileHistory,
  from = files.start,
): Promise<string[]> {
  const [touched, shared] = [new Set(files.touched), new Set(files.shared)];
  if (touched.size === 0) return [];
  const edited = withOutsideEdits(files, from);
  const own = await changedPaths(checkpoints, edited, files.last.commit);
  const all = edited === from || shared.size === 0 ? [] : await changedPaths(checkpoints, from, files.last.commit);
  const paths = all.length === 0 ? own : [...new Set([...own, ...all.filter((path) => shared.has(path))])].sort();
  return paths.filter((path) => touched.has(path));
}

/** How these files differ between two checkpoints, short enough to quote. */
export async function diffOf(
  checkpoints: Checkpoints,
  from: string,
  to: string,
  paths: readonly string[],
): Promise<string> {
  const patch = await checkpoints.diff(from, (await checkpoints.combine(from, to, paths)).commit);
  const lines = patch.toString().trimEnd().split("\n");
  const shown = lines
    .filter((line) => !/^(?:diff --git|index) /.test(line))
    .map((line) => line.slice(0, 200).toWellFormed());
  const more = shown.length > MOST_DIFF_LINES ? [`[${plural(shown.length - MOST_DIFF_LINES, "more line")}]`] : [];
  return [...shown.slice(0, MOST_DIFF_LINES), ...more].join("\n");
}
