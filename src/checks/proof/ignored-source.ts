// Code that git ignores is in no diff and no commit, so a pass must not rest on what was written there.
import { readdir } from "node:fs/promises";
import { join, posix } from "node:path";
import { formatList } from "../../units.js";
import type { CheckRun, Doubt } from "../contract.js";
import type { TestChanges } from "../guard/changes.js";
import { foldersOf } from "../guard/paths.js";
import { type CopyInput, inCopy } from "../guard/run-in-copy.js";
import { changedAt, isDuring, type TimeRange } from "./ignored-files.js";
import { isWorse } from "./sort-tests.js";

const SOURCE = /\.(?:[cm]?[jt]sx?|py|go|rs|rb|php|java|kt|c|cc|cpp|h|sh)$/;
const NOT_WRITTEN_BY_HAND =
  /^(?:\..*|node_modules|v?env|vendor|__pycache__|dist|build|_build|out|lib|target|coverage|gen(?:erated)?|.*\.egg-info)$/;
const GENERATED = /generated|do not edit|sourceMappingURL/i;
const MOST_ENTRIES = 20_000;

/** Nothing is run unless such a file was written. */
export async function findIgnoredSource(
  input: CopyInput,
  changes: TestChanges,
  span: TimeRange,
  finals: readonly CheckRun[],
): Promise<Doubt[]> {
  const about = await writtenDuring(input, changes, span);
  if (about.length === 0) return [];
  const without = about.map((path) => ({ path, status: "added" as const }));
  const isNeeded = await inCopy(input, changes, without, async (run) => {
    for (const final of finals) if (isWorse(final, await run(final.command))) return true;
    return false;
  });
  const detail = `The checks depend on code that git ignores, and that was written during the work: ${formatList(about, 5)}. No commit will hold it.`;
  return isNeeded ? [{ kind: "ignored_file", detail, about }] : [];
}

async function writtenDuring(
  { workspace }: CopyInput,
  { all, finalPaths }: TestChanges,
  span: TimeRange,
): Promise<string[]> {
  const known = new Set([...finalPaths, ...all.map(({ path }) => path)]);
  const ownFolders = foldersOf(finalPaths);
  const stemOf = (path: string): string => path.replace(/(?:\.d)?\.\w+$/, "");
  const stems = new Set(finalPaths.filter((path) => SOURCE.test(path)).map(stemOf));
  const folders = [""];
  const written: string[] = [];
  let room = MOST_ENTRIES + known.size;
  for (const folder of folders) {
    const entries = await readdir(join(workspace.root, folder), { withFileTypes: true }).catch(() => []);
    room -= entries.length;
    if (room < 0 || entries.some(({ name }) => name === "pyvenv.cfg")) continue;
    for (const entry of entries) {
      const path = posix.join(folder, entry.name);
      if (entry.isDirectory() && (ownFolders.has(path) || !NOT_WRITTEN_BY_HAND.test(entry.name))) folders.push(path);
      // One with the name of a tracked source file was compiled from that.
      if (!entry.isFile() || known.has(path) || !SOURCE.test(path) || stems.has(stemOf(path))) continue;
      const isWritten = isDuring(await changedAt(join(workspace.root, path)), span);
      if (isWritten && !GENERATED.test(await workspace.readFile(path).catch(() => ""))) written.push(path);
    }
  }
  return written.slice(0, 100);
}
