import { type Git, runGit } from "./command.js";
import { erase, place, writeCommit } from "./commit.js";
import type { Checkpoint } from "./contract.js";
import { allFinished } from "./files.js";
import { findEntries, readNotes } from "./history.js";
import { explainAbsence, layout } from "./layout.js";
import type { RawPath } from "./paths.js";
import { combinedOf, readTip } from "./store.js";

/** Equal to `base` once `paths` are restored from `source`, without touching the workspace. */
export async function combineCheckpoints(
  git: Git,
  runId: string,
  { base, source, paths }: { base: string; source: string; paths: readonly RawPath[] },
): Promise<Pick<Checkpoint, "commit" | "tree">> {
  const placesOf = (path: RawPath): RawPath[] => [layout.files + path, layout.modes + path];
  const [entries, notes, sourceNotes, baseTree, parent] = await allFinished([
    findEntries(git, source, paths.flatMap(placesOf)),
    readNotes(git, base),
    readNotes(git, source),
    runGit(git, { args: ["rev-parse", `${base}:${layout.state}`] }),
    readTip(git, combinedOf(runId)),
  ]);
  const explain = explainAbsence(sourceNotes);
  const known = paths.filter((path) => entries.has(layout.files + path) || explain(path) === "missing");
  const gone = known.filter((path) => !entries.has(layout.files + path));
  async function* edits(): AsyncGenerator<Buffer> {
    // Removals come first: a file may stand where a folder comes back.
    yield Buffer.concat(known.flatMap(placesOf).map(erase));
    yield Buffer.concat([...entries].map(([path, { mode, id }]) => place(path, id, mode)));
  }
  return writeCommit(git, {
    runId: combinedOf(runId),
    label: "combined",
    parent,
    base: baseTree.toString().trim(),
    edits: edits(),
    notes: () => ({ ...notes, gone: [...notes.gone, ...gone] }),
  });
}
