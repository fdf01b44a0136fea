import type { Project } from "../git/command.js";
import { landCommit, prepareCommit, runHook } from "../git/commits.js";
import { commitOf, currentBranch, GitError, isAncestor, openProject } from "../git/index.js";
import { clearUnmerged, closeMerge, isMergeOpen } from "../git/merge-state.js";
import { type CommitContext, separateChanges } from "../git/own-changes.js";
import { requireIdentity, requireNoOperation } from "../git/readiness.js";
import type { RecordedValues } from "../journal/delivery.js";
import { renderPrompt } from "../prompts.js";
import { formatList } from "../units.js";
import { agentSteps } from "../workflow/steps.js";
import { commitMessage } from "./commit-message.js";
import { ignoredWork, ownParts, selectPaths } from "./commit-selection.js";
import type { ActionContext, ActionResult, FileParts, JournalParts, StepParts } from "./contract.js";
import { cautionOfOneSide, resolvedFiles, unresolved } from "./merge-commit.js";
import { inScratch } from "./scratch.js";

type Parts = StepParts & FileParts & JournalParts & Pick<ActionContext, "journal" | "env" | "signal">;

type Pending = NonNullable<RecordedValues["git.pending"]>;

/** By the checkpoints of a run, which stand for the run. */
const projects = new WeakMap<object, Project>();

/** Commits the run's own changes since its flow began, or since its last commit. `with: { message }` is optional. */
export default async function commit(context: Parts): Promise<ActionResult> {
  const { workspace, env, signal } = context;
  const project = await openProject(workspace.root, env, projects.get(context.checkpoints));
  if (!project) throw new GitError(`${workspace.root} is in no git repository, so nothing can be committed.`);
  projects.set(context.checkpoints, project);
  return inScratch(workspace, "commit", (scratch) => commitIn(context, { project, workspace, signal, scratch }));
}

async function commitIn(context: Parts, committing: CommitContext): Promise<ActionResult> {
  try {
    const cutOff = context.state().values["git.pending"];
    const resumed = cutOff && (await land(context, committing, cutOff));
    if (resumed) return resumed;
    const merge = context.state().values["git.merge"];
    const conflict = merge && (await unresolved(context, merge));
    if (conflict) return conflict;
    const pending = await prepare(context, committing);
    if (!pending) return await done(context, committing.project);
    await context.record("git.pending", pending);
    const landed = await land(context, committing, pending);
    if (!landed) throw new GitError("Something else moved the branch while the commit was being made.");
    return landed;
  } catch (error) {
    if (!(error instanceof GitError && error.kind === "hook")) throw error;
    await context.record("git.refused", attemptOf(context));
    return { outcome: "failed", payload: renderPrompt("commit-refused", { output: error.message }) };
  }
}

async function prepare(context: Parts, committing: CommitContext): Promise<Pending | undefined> {
  const { checkpoints, flow, task } = context;
  const { project } = committing;
  const branch = await currentBranch(project);
  if (!branch) throw new GitError("HEAD is detached, so a commit would be on no branch. Run git switch -c NAME.");
  const start = context.state().spec.git;
  if (start && branch !== start.branch)
    throw new GitError(`The run began on ${start.branch}, and HEAD is now on ${branch}. Switch back, then resume.`);
  const merge = context.state().values["git.merge"];
  // Where somebody has committed or aborted the merge, what is left is an ordinary commit.
  const open = merge && (await isMergeOpen(project, merge)) ? merge : undefined;
  await (open ? clearUnmerged(project, open) : requireNoOperation(project));
  await requireIdentity(project);

  const last = context.state().commits.at(-1);
  const from = merge?.arrived ?? (last && (!task || last.task === task.id) ? last.checkpoint : flow.startedFrom);
  const present = await context.save();
  const { paths: selected, leftOut } = await selectPaths(context, project, from, present);
  const resolved = merge ? resolvedFiles(merge, leftOut, Boolean(open)) : [];
  const [paths, whole] = [[...new Set([...selected, ...resolved])], [...context.listFiles, ...resolved]];
  const head = await commitOf(project);
  const changes = await separateChanges(committing, open?.incoming ?? head, {
    checkpoints,
    ...(await ownParts({ ...context, listFiles: whole }, { from, to: present.commit }, paths)),
    formerHeads: [last?.commit ?? start?.head ?? []].flat(),
    stagedBefore: start?.staged,
    whole,
  });
  leftOut["the run's changes to them overlap work that was not committed"] = changes.entangled;
  leftOut["you were editing them, and what changed in them during a command may be yours too"] = changes.doubtful;
  const unheld = await ignoredWork(context, project, present.commit, paths);
  const ignored = Object.values(unheld).flat();
  if (ignored.length > 0) await context.record("git.ignoredWork", ignored);
  for (const [reason, files] of Object.entries({ ...leftOut, ...unheld }).filter(([, files]) => files.length > 0)) {
    context.caution(`These files stay uncommitted, since ${reason}: ${formatList(files, 20)}.`);
    if (!context.state().values["git.leftOut"]) await context.record("git.leftOut", true);
  }
  if (changes.commit.size === 0 && !open) return undefined;

  const prepared = await prepareCommit(committing, head, changes, messageFor(context, paths, open?.subject), open);
  const { commit, subject } = prepared;
  const checkpoint = (await context.save()).commit;
  return { prepared, record: { commit, subject, branch, task: task?.id ?? null, checkpoint } };
}

async function land(context: Parts, committing: CommitContext, pending: Pending): Promise<ActionResult | undefined> {
  const { commit, branch, subject } = pending.record;
  if (!(await landCommit(committing.project, pending.prepared))) return undefined;
  const result = await done(context, committing.project);
  await Promise.all([context.record("git.commit", pending.record), context.record("git.pending", null)]);
  context.notify(`Committed ${commit.slice(0, 7)} on ${branch}: ${subject}`);
  // As with git itself, this hook cannot take the commit back.
  await runHook(committing, ["post-commit"]).catch((error: Error) => context.notify(error.message));
  return result;
}

async function done(context: Parts, project: Project): Promise<ActionResult> {
  const merge = context.state().values["git.merge"];
  if (merge && (await isAncestor(project, merge.commit, "HEAD"))) await cautionOfOneSide(context, merge);
  if (merge) await closeMerge(project, merge).then(() => context.record("git.merge", null));
  return { outcome: "done", payload: context.previous?.payload };
}

function attemptOf(context: Parts): string {
  return `${context.state().commits.length} ${context.task?.id ?? ""}`;
}

function messageFor(context: Parts, paths: string[], given = context.options.message): string {
  const { task, workspace } = context;
  const { spec, values } = context.state();
  const message = commitMessage({
    task: given ? { title: "", commitMessage: String(given) } : task,
    // Earlier accounts tell of the work, and not of the merge.
    accounts: context.flow.accounts.slice(values["git.merge"] ? -1 : 0),
    promises: [spec.goal.completionPromise, ...agentSteps(spec.workflow).flatMap(({ promise }) => promise ?? [])],
    prompt: spec.goal.prompt,
    paths,
    wasRefused: values["git.refused"] === attemptOf(context),
  });
  return workspace.mask(task?.commitTrailer ? `${message}\n\n${task.commitTrailer}` : message);
}
