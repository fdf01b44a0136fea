import { parsePatch } from "diff";
import { runChanges } from "../store/changes.js";
import type { RunAddress } from "../store/location.js";
import { UsageError } from "../usage-error.js";
import type { Changes, FileDiff } from "./contract.js";
import type { RunIndex } from "./run-index.js";

const MOST_FILES = 500;
const FILE_LINES = 2000;
const ALL_LINES = 50_000;
const LINE_CHARS = 1000;

/** What `agentloop diff` prints, by file, and no more of it than a page can show. */
export async function readChanges(address: RunAddress, index: RunIndex, iteration?: number): Promise<Changes> {
  const { files, patch } = await runChanges(address, iteration, async () => {
    await index.catchUp();
    if (index.damage || !index.view.state) throw new UsageError(index.damage ?? "The run has recorded nothing.");
    return { log: index.changes, state: index.view.state };
  });
  const linesOf = new Map<string, string[]>();
  for (const section of patch.toString().split(/(?<=\n)(?=diff --git )/)) {
    const bodyAt = section.search(/\n(?:@@ |GIT binary patch\n)|$/);
    // The library is for the header, in which git quotes some names.
    const [{ oldFileName, newFileName } = {}] = parsePatch(section.slice(0, bodyAt));
    const path = (newFileName === "/dev/null" ? oldFileName : newFileName)?.slice("b/".length) ?? "";
    const lines = section.startsWith("\n@@", bodyAt) ? section.slice(bodyAt + 1, -1).split(/\r?\n/) : [];
    // A file that became a link has two sections.
    linesOf.set(path, [...(linesOf.get(path) ?? []), ...lines]);
  }

  let room = ALL_LINES;
  const shown = files.slice(0, MOST_FILES).map((file): FileDiff => {
    const all = linesOf.get(file.path) ?? [];
    const kept = all.slice(0, Math.min(FILE_LINES, room));
    room -= kept.length;
    return {
      ...file,
      added: all.filter((line) => line.startsWith("+")).length,
      removed: all.filter((line) => line.startsWith("-")).length,
      lines: kept.map((line) => (line.length > LINE_CHARS ? `${line.slice(0, LINE_CHARS).toWellFormed()}…` : line)),
      isCut: kept.length < all.length || kept.some((line) => line.length > LINE_CHARS),
    };
  });
  return { files: shown, total: files.length };
}
