// Carries out a patch under the guards of write_file and edit_file.

import { plainText, requireText } from "../text/encoding.js";
import type { Mask } from "../text/excerpt.js";
import { countMasks, MASK_WARNING, refuseBadEdit } from "../text/guards.js";
import { explainMiss } from "../text/near-miss.js";
import { rewrite } from "../text/rewrite.js";
import { noteEdit, noteWrite, requireCurrentView, type SeenFiles } from "../text/seen-files.js";
import { shortDiff } from "../text/short-diff.js";
import { type FileDraft, type ToolWorkspace, WorkspaceError } from "../workspace.js";
import { applyHunks, type Misfit, sideOf } from "./hunks.js";
import { type FilePatch, type Hunk, parsePatch } from "./parse.js";

interface Work extends ToolWorkspace {
  seen: SeenFiles;
  draftOf(name: string): Promise<FileDraft>;
  /** Nothing is lost when a new file takes the place of one of these. */
  moved: Set<FileDraft>;
}

interface Done {
  summary: string;
  diff?: string;
  /** Tells `seen`, once the whole patch is on disk. */
  note?(): void;
}

const LISTED_PLACES = 10;

export async function applyPatch(patch: string, workspace: ToolWorkspace, seen: SeenFiles): Promise<string> {
  const parts = parsePatch(patch);
  const done = await workspace.files
    .updateTogether(async (draftOf) => {
      const work: Work = { ...workspace, seen, draftOf, moved: new Set() };
      const results: Done[] = [];
      for (const part of parts) results.push(await applyPart(part, work));
      return results;
    })
    .catch((error: Error) => {
      throw new WorkspaceError(`The patch was not applied. ${error.message}`, { cause: error });
    });
  for (const { note } of done) note?.();
  const warning = patch.split("\n").some((line) => line.startsWith("+") && countMasks(line) > 0) ? MASK_WARNING : "";
  const diffs = done.flatMap(({ summary, diff }) => (diff ? [...(done.length > 1 ? [`${summary}:`] : []), diff] : []));
  return [`${done.map(({ summary }) => summary).join(". ")}.${warning}`, ...diffs].join("\n");
}

async function applyPart(part: FilePatch, work: Work): Promise<Done> {
  const { path } = part;
  const draft = await work.draftOf(path);
  if (part.kind === "add") return add(path, part.content, draft, work);
  const before = draft.bytes;
  if (!before) throw new WorkspaceError(`${path} does not exist. Check the path, or create it with *** Add File.`);
  if (part.kind === "delete") {
    await remove(path, draft, work);
    return { summary: `Deleted ${path}`, note: () => work.seen.delete(draft.location) };
  }
  const after = part.hunks.length > 0 ? edited(path, before, part.hunks, work.mask) : before;
  const diff = after.equals(before) ? "" : await shortDiff(plainText(before), plainText(after), work.mask);
  const target = part.moveTo === undefined ? draft : await work.draftOf(part.moveTo);
  if (target !== draft) {
    if (target.bytes)
      throw new WorkspaceError(`${part.moveTo} exists already. Delete it first, or choose another name.`);
    await remove(path, draft, work);
    work.moved.add(draft);
    target.movedFrom = draft.before?.stats;
  } else if (after.equals(before)) throw new WorkspaceError(`It would leave ${path} as it is. Leave that part out.`);
  target.bytes = after;
  const note = (): void => {
    noteEdit(work.seen, draft.location, before, after);
    const sighting = work.seen.get(draft.location);
    work.seen.delete(draft.location);
    if (sighting) work.seen.set(target.location, sighting);
  };
  return { summary: target === draft ? `Edited ${path}` : `Moved ${path} to ${part.moveTo}`, diff, note };
}

/** Over a file, deleted earlier in the patch or not, this is a rewrite. */
async function add(path: string, content: string, draft: FileDraft, { seen, mask, moved }: Work): Promise<Done> {
  const { location } = draft;
  const before = moved.has(draft) ? undefined : draft.before;
  if (before) {
    requireText(path, before.bytes, before.bytes.length, "To put text in its place, remove it first.");
    await requireCurrentView(seen, path, { location, stats: before.stats, read: async () => before.bytes });
  }
  const bytes = Buffer.from(before ? rewrite(path, before.bytes, content, mask) : content);
  draft.bytes = bytes;
  return { summary: `${before ? "Replaced" : "Created"} ${path}`, note: () => noteWrite(seen, location, bytes) };
}

async function remove(path: string, draft: FileDraft, { files }: Work): Promise<void> {
  // The draft is of the link's target, which the model did not name.
  if (await files.isLink(path)) throw new WorkspaceError(`${path} is a link. Remove or move it with a command.`);
  draft.bytes = undefined;
}

function edited(path: string, before: Buffer, hunks: Hunk[], mask: Mask): Buffer {
  requireText(path, before, before.length, "Change it with a command.");
  const after = applyHunks(before, hunks);
  if (!Buffer.isBuffer(after)) throw new WorkspaceError(explainMisfit(path, before, after, mask));
  for (const hunk of hunks) {
    const edit = { oldText: sideOf(hunk, "old").join("\n"), newText: sideOf(hunk, "new").join("\n") };
    refuseBadEdit(path, { before, after, ...edit }, mask, "Write the new lines out in full, or remove fewer.");
  }
  return after;
}

function explainMisfit(path: string, before: Buffer, { hunk, places }: Misfit, mask: Mask): string {
  const quoted = sideOf(hunk, "old");
  if (quoted.length === 0) return `The text after @@ is not in ${path}. Give lines of context around the new ones.`;
  const what = `The hunk that quotes ${JSON.stringify(mask(quoted.find((line) => line.trim()) ?? "").slice(0, 80))}`;
  if (places.length === 0) {
    return `${what} does not fit ${hunk.isAtEnd ? "the end of " : ""}${path}. ${explainMiss(before, quoted.join("\n"), mask)}`;
  }
  return `${what} fits ${path} at lines ${places.slice(0, LISTED_PLACES).join(", ")}. Give more context, or an @@ line with the enclosing definition.`;
}
