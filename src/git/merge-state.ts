// The state that `git merge` leaves before its commit, so that `git status` and `git commit` work as they do after one.
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { git, type Project } from "./command.js";
import type { BaseMerge } from "./contract.js";
import { changedEntries, entriesOfCommit, setEntries } from "./entries.js";
import { readIfPlain, replaceFile } from "./files.js";
import type { TrialMerge } from "./merge-plan.js";
import { toBytes, toRaw } from "./paths.js";

/** Safe to repeat. */
export async function openMerge(project: Project, merge: BaseMerge, conflicts: TrialMerge["conflicts"]): Promise<void> {
  const changes = await changedEntries(project, merge.head, merge.incoming);
  const entries = new Map([...changes].map(([path, { to }]) => [path, to]));
  for (const path of conflicts.keys()) entries.set(path, undefined);
  await setEntries(project, entries);
  const unmerged = [...conflicts].flatMap(([path, stages]) =>
    stages.flatMap((entry, index) => (entry ? `${entry} ${index + 1}\t${path}\0` : [])),
  );
  await git(project, ["update-index", "-z", "--index-info"], { input: toBytes(unmerged.join("")) });
  await replaceFile(join(project.gitDir, "MERGE_MSG"), `${merge.subject}\n`);
  await replaceFile(join(project.gitDir, "MERGE_HEAD"), `${merge.commit}\n`);
}

/** False once somebody has committed or aborted it. */
export async function isMergeOpen({ gitDir }: Project, { commit }: BaseMerge): Promise<boolean> {
  return (await readIfPlain(join(gitDir, "MERGE_HEAD"))).trim() === commit;
}

/** Leaves one version of each file that conflicted in the index, for a commit to start from. */
export async function clearUnmerged(project: Project, { conflicts, incoming }: BaseMerge): Promise<void> {
  const entries = await entriesOfCommit(project, incoming);
  const paths = conflicts.map((path) => toRaw(project.prefix + path));
  await setEntries(project, new Map(paths.map((path) => [path, entries.get(path)])));
}

export async function closeMerge(project: Project, merge: BaseMerge): Promise<void> {
  if (!(await isMergeOpen(project, merge))) return;
  for (const name of ["MERGE_MSG", "MERGE_MODE", "MERGE_HEAD"]) await rm(join(project.gitDir, name), { force: true });
}
