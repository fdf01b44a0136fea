// What the commit that ends a merge of the base must see to.
import { openConflicts } from "../checkpoints/conflicts.js";
import type { BaseMerge } from "../git/contract.js";
import { GitError } from "../git/index.js";
import { renderPrompt } from "../prompts.js";
import { formatList } from "../units.js";
import type { LeftOut } from "./commit-selection.js";
import type { ActionResult, FileParts, JournalParts } from "./contract.js";
import { describeConflicts } from "./take-in.js";

type Parts = Pick<FileParts, "checkpoints" | "save"> & Pick<JournalParts, "caution">;

/** Hands the conflicts that are still open to the model. */
export async function unresolved({ checkpoints, save }: Parts, merge: BaseMerge): Promise<ActionResult | undefined> {
  const { arrived = merge.before, base, before, conflicts } = merge;
  const open = await openConflicts(checkpoints, (await save()).commit, conflicts, [before, arrived]);
  if (open.length === 0) return undefined;
  return { outcome: "failed", payload: `${renderPrompt("base-merged", { base })}\n\n${describeConflicts(open)}` };
}

/** The files that are committed as they are, whoever resolved them. A merge must leave none of them out. */
export function resolvedFiles({ base, conflicts }: BaseMerge, leftOut: LeftOut, isOpen: boolean): string[] {
  for (const [reason, files] of Object.entries(leftOut)) {
    const barred = files.filter((path) => conflicts.includes(path));
    if (barred.length === 0 || !isOpen) continue;
    throw new GitError(
      `The merge of ${base} needs ${formatList(barred, 20)}, which cannot be committed since ${reason}. Look at them, finish the merge with git add and git commit, then resume.`,
    );
  }
  const unfit = Object.values(leftOut).flat();
  return conflicts.filter((path) => !unfit.includes(path)).flatMap((path) => [path, `${path}.theirs`]);
}

/** Names the files in which one side's changes are gone. That may be right, and no check need notice where it is not. */
export async function cautionOfOneSide({ caution, checkpoints, save }: Parts, merge: BaseMerge): Promise<void> {
  const { before, arrived = before, base, conflicts } = merge;
  const { commit } = await save();
  const changed = async (from: string, to: string): Promise<string[]> =>
    (await checkpoints.changes(from, to)).map(({ path }) => path);
  const name = async (side: string, paths: readonly string[], what: string): Promise<void> => {
    const others = new Set(await changed(side, commit));
    const same = paths.filter((path) => !others.has(path));
    if (same.length > 0) caution(`The merge kept only ${what} ${formatList(same, 20)}.`);
  };
  await name(before, await changed(before, arrived), "the branch's side of");
  await name(arrived, conflicts, `${base}'s side of the conflicts in`);
}
