// Checkpoints that are made from others, with no look at the workspace.
import { allFinished } from "../git/files.js";
import type { Content } from "../git/merge-lines.js";
import { fromRaw, type RawPath } from "../git/paths.js";
import type { Git } from "../git/plumbing.js";
import { erase, place, put, writeCommit } from "./commit.js";
import type { Derived, Merge, Merged, TreeEntry } from "./contract.js";
import { findEntries, readNotes, treeOf } from "./history.js";
import { explainAbsence, layout, type Notes } from "./layout.js";
import { readObjects } from "./objects.js";
import { linkMode } from "./record.js";
import { combinedOf, readTip } from "./store.js";

type Entries = Map<RawPath, TreeEntry>;

const placesOf = (path: RawPath): RawPath[] => [layout.files + path, layout.modes + path];

/** Equal to `base` once `paths` are restored from `source`. */
export async function combineCheckpoints(
  git: Git,
  runId: string,
  { base, source, paths }: { base: string; source: string; paths: readonly RawPath[] },
): Promise<Derived> {
  const [entries, notes] = await allFinished([
    findEntries(git, source, paths.flatMap(placesOf)),
    readNotes(git, source),
  ]);
  const explain = explainAbsence(notes);
  const known = paths.filter((path) => entries.has(layout.files + path) || explain(path) === "missing");
  const gone = known.filter((path) => !entries.has(layout.files + path));
  const writes = [...entries].map(([path, { mode, id }]) => place(path, id, mode));
  return derive(git, runId, base, [...known.flatMap(placesOf).map(erase), ...writes], { gone, skipped: [] });
}

export async function mergeCheckpoints(git: Git, runId: string, merge: Merge, paths: RawPath[]): Promise<Merged> {
  const entriesOf = (commit: string): Promise<Entries> => findEntries(git, commit, paths.flatMap(placesOf));
  const [onto, from, to, toNotes] = await allFinished([
    entriesOf(merge.onto),
    entriesOf(merge.from),
    entriesOf(merge.to),
    readNotes(git, merge.to),
  ]);
  const explain = explainAbsence(toNotes);
  const [removals, writes, overlaps]: [Buffer[], Buffer[], string[]] = [[], [], []];
  const absent: Pick<Notes, "gone" | "skipped"> = { gone: [], skipped: [] };
  const take = (path: RawPath): void => {
    const why = to.has(layout.files + path) ? undefined : explain(path);
    if (why === "ignored") return;
    if (why === "missing") absent.gone.push(path);
    else if (why) absent.skipped.push([path, why]);
    for (const name of placesOf(path)) {
      const entry = to.get(name);
      (entry ? writes : removals).push(entry ? place(name, entry.id, entry.mode) : erase(name));
    }
  };
  for (const path of paths) {
    const [ours, base, theirs] = [onto, from, to].map((entries) => describe(entries, path));
    if (base === theirs || ours === theirs) continue;
    const files = [onto, from, to].flatMap((entries) => entries.get(layout.files + path) ?? []);
    if (ours === base || files.length < 3 || files.some(({ mode }) => mode === linkMode)) {
      if (ours !== base) overlaps.push(fromRaw(path));
      take(path);
      continue;
    }
    const [own, old, next] = files as [TreeEntry, TreeEntry, TreeEntry];
    const texts: Buffer[] = [];
    await readObjects(git, [own.id, old.id, next.id], (text) => texts.push(text));
    const { mergeLines } = await import("../git/merge-lines.js");
    const merged = mergeLines({ onto: texts[0], from: texts[1], to: texts[2] });
    if (merged.overlaps) overlaps.push(fromRaw(path));
    const modes = layout.modes + path;
    const hasNewMode = old.mode !== next.mode || from.get(modes)?.id !== to.get(modes)?.id;
    if (hasNewMode) take(path);
    writes.push(...put(layout.files + path, merged.content as Buffer, (hasNewMode ? next : own).mode));
  }
  return { ...(await derive(git, runId, merge.onto, [...removals, ...writes], absent)), overlaps };
}

export async function replaceFiles(
  git: Git,
  runId: string,
  base: string,
  files: ReadonlyMap<RawPath, Content>,
): Promise<Derived> {
  const entries = await findEntries(git, base, [...files.keys()].flatMap(placesOf));
  const gone = [...files].flatMap(([path, content]) => (content ? [] : path));
  const writes = [...files].flatMap(([path, content]) =>
    content ? put(layout.files + path, content, entries.get(layout.files + path)?.mode) : [],
  );
  return derive(git, runId, base, [...gone.flatMap(placesOf).map(erase), ...writes], { gone, skipped: [] });
}

function describe(entries: Entries, path: RawPath): string {
  return JSON.stringify(placesOf(path).map((name) => entries.get(name)));
}

/** In `commands` removals come first: a file may stand where a folder comes back. */
async function derive(
  git: Git,
  runId: string,
  base: string,
  commands: Buffer[],
  absent: Pick<Notes, "gone" | "skipped">,
): Promise<Derived> {
  const [notes, tree, parent] = await allFinished([
    readNotes(git, base),
    treeOf(git, base),
    readTip(git, combinedOf(runId)),
  ]);
  if (commands.length === 0) return { commit: base, tree };
  async function* edits(): AsyncGenerator<Buffer> {
    yield Buffer.concat(commands);
  }
  const unheld = new Set(absent.skipped.map(([path]) => path));
  const gone = [...new Set([...notes.gone, ...absent.gone])].filter((path) => !unheld.has(path));
  return writeCommit(git, {
    runId: combinedOf(runId),
    label: "combined",
    parent,
    base: tree,
    edits: edits(),
    notes: () => ({ ...notes, gone, skipped: [...notes.skipped, ...absent.skipped] }),
  });
}
