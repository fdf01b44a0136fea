// Merges a pull request's base into the files. The run's usual closing steps then repair, prove, commit and push.
import type { BaseMerge } from "../git/contract.js";
import { commitOf, currentBranch, type Project } from "../git/index.js";
import { mergedTrees, type TrialMerge, tryMerge } from "../git/merge-plan.js";
import { openMerge } from "../git/merge-state.js";
import type { CommitContext } from "../git/own-changes.js";
import { fromRaw } from "../git/paths.js";
import { requireNoOperation, stagedPaths } from "../git/readiness.js";
import { planSwitch } from "../git/switch-files.js";
import { formatList } from "../units.js";
import { STALE } from "../workflow/steps.js";
import type { ActionContext, ActionResult, FileParts, JournalParts } from "./contract.js";
import { unresolved } from "./merge-commit.js";
import type { Base } from "./pr-conflict.js";
import type { Checkout } from "./publish.js";
import { inScratch } from "./scratch.js";

export type BaseMergeParts = FileParts & JournalParts & Pick<ActionContext, "signal" | "isProtected">;

const MOST_MERGES = 3;

export async function mergeBase(context: BaseMergeParts, checkout: Checkout, base: Base): Promise<ActionResult> {
  const { signal, workspace } = context;
  const { project, branch } = checkout;
  const stop = (why: string): ActionResult => needsPerson(`The pull request conflicts with ${base.name}`, why);
  const byHand = `Run \`git merge ${base.commit.slice(0, 12)}\` in ${project.top}, commit, then resume.`;
  const merges = context.state().values["github.merges"] ?? 0;
  if (merges >= MOST_MERGES) {
    await context.record("github.merges", 0);
    return stop(`It was merged in ${MOST_MERGES} times, and has moved again. Resume to merge it once more.`);
  }
  const head = await commitOf(project);
  if (!head || (await currentBranch(project)) !== branch) return stop(`Switch back to ${branch}, then resume.`);
  await requireNoOperation(project);
  const trial = await tryMerge(project, head, base.commit);
  if (!trial) return stop(`To merge it takes git 2.38 or newer, and a commit that both branches share. ${byHand}`);

  await workspace.stopJobs();
  const before = (await context.save()).commit;
  const barred = await beyondTheModel(context, checkout, trial, before);
  if (barred.length > 0) return stop(`The model may not or cannot edit ${formatList(barred, 20)}. ${byHand}`);
  return inScratch(workspace, "merge", async (scratch) => {
    const committing = { project, workspace, signal, scratch };
    const trees = await mergedTrees(project, trial, [head, base.commit], scratch);
    const [first, whole] = [
      await planSwitch(committing, head, trees.incoming),
      await planSwitch(committing, head, trees.marked),
    ];
    const paths = new Set([...first.paths, ...whole.paths, ...[...trial.conflicts.keys()].map(fromRaw)]);
    const staged = (await stagedPaths(project)).filter((path) => paths.has(path));
    const inTheWay = [...new Set([...first.inTheWay, ...whole.inTheWay, ...staged])];
    if (inTheWay.length > 0) return overwrites(base.name, inTheWay);

    const conflicts = [...trial.conflicts.keys()].map((path) => fromRaw(path).slice(project.prefix.length));
    const arriving = inWorkspace(project, first.paths);
    const subject = `Merge branch '${base.name}' into ${branch}`;
    const merge = { base: base.name, commit: base.commit, head, subject, ...trees, conflicts, arriving, before };
    const { baselines, checked, retaken } = context.state();
    const parted = [
      ...new Map([...baselines, ...retaken.map(({ check }) => check)].map((each) => [each.command, each])).values(),
    ];
    await context.record("git.checksBeforeMerge", { parted, branch: checked?.checks ?? [] });
    await Promise.all([context.record("git.merge", merge), context.record("github.merges", merges + 1)]);
    const where = conflicts.length > 0 ? ` in ${formatList(conflicts, 20)}` : "";
    context.notify(`The pull request conflicts with ${base.name}${where}. Merging ${base.commit.slice(0, 7)} in.`);
    return writeMerge(context, committing, merge);
  });
}

/** Goes on with a merge that was cut off. */
export function resumeMerge(context: BaseMergeParts, { project }: Checkout, merge: BaseMerge): Promise<ActionResult> {
  const { signal, workspace } = context;
  return inScratch(workspace, "merge", (scratch) =>
    writeMerge(context, { project, workspace, signal, scratch }, merge),
  );
}

/**
 * The base's side comes first, and counts like a pull of the user's: it becomes part of the start, so that its tests
 * hold the model and are not blamed on it. The markers that follow are the run's own change.
 */
async function writeMerge(context: BaseMergeParts, committing: CommitContext, begun: BaseMerge): Promise<ActionResult> {
  const { project } = committing;
  let merge = begun;
  const isDue = !merge.isWritten && (await commitOf(project)) === merge.head;
  if (isDue && !merge.arrived) {
    const incoming = await planSwitch(committing, merge.head, merge.incoming);
    if (incoming.inTheWay.length > 0) return overwrites(merge.base, incoming.inTheWay);
    await incoming.write();
    await incoming.filter();
    merge = { ...merge, arriving: undefined, arrived: (await context.save()).commit };
    await context.record("git.merge", merge);
  }
  if (isDue) {
    const marked = await planSwitch(committing, merge.incoming, merge.marked);
    if (marked.inTheWay.length > 0) return overwrites(merge.base, marked.inTheWay);
    await context.writing(inWorkspace(project, marked.paths), () => marked.write().then(marked.filter));
    await openMerge(project, merge, (await tryMerge(project, merge.head, merge.commit))?.conflicts ?? new Map());
  }
  await context.record("git.merge", { ...merge, arriving: undefined, isWritten: true });
  return (await unresolved(context, merge)) ?? { outcome: STALE };
}

/** The conflicts in files that are protected, outside the workspace, in no checkpoint, or submodules. */
async function beyondTheModel(
  { checkpoints, isProtected }: BaseMergeParts,
  { project: { prefix } }: Checkout,
  { conflicts }: TrialMerge,
  checkpoint: string,
): Promise<string[]> {
  const skipped = (await checkpoints.skipped(checkpoint)).map(({ path }) => path);
  return [...conflicts].flatMap(([raw, stages]) => {
    const [path, name] = [fromRaw(raw), fromRaw(raw).slice(prefix.length)];
    const isSubmodule = stages.some((entry) => entry?.startsWith("160000"));
    return isSubmodule || !path.startsWith(prefix) || isProtected(name) || skipped.includes(name) ? path : [];
  });
}

function inWorkspace({ prefix }: Project, paths: readonly string[]): string[] {
  return paths.flatMap((path) => (path.startsWith(prefix) ? path.slice(prefix.length) : []));
}

function overwrites(base: string, paths: readonly string[]): ActionResult {
  const why = `To merge it would overwrite uncommitted work in ${formatList(paths, 20)}. Commit, stash or move that work, then resume.`;
  return needsPerson(`The pull request conflicts with ${base}`, why);
}

function needsPerson(headline: string, question: string): ActionResult {
  return { outcome: "blocked", ending: { status: "needs_input", reason: "blocked", detail: `${headline}.`, question } };
}
