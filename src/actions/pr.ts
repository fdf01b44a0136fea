import { isReviewDue } from "../checks/proof/of-run.js";
import { askGit, commitOf, fetchBranch, findRemote, GitError, isAncestor } from "../git/index.js";
import { fetchCommonHistory } from "../git/remote.js";
import { readCi } from "../github/ci.js";
import type { GitHub } from "../github/client.js";
import { describeUnreachable, repositoryOf } from "../github/connect.js";
import { findOrOpenPull, findPull, readPull, readRepository, setDraft, setPullBody } from "../github/pulls.js";
import type { ActionContext, ActionResult, RemoteParts } from "./contract.js";
import { type BaseMergeParts, mergeBase, resumeMerge } from "./merge-base.js";
import { watchCi } from "./pr-ci.js";
import { type Base, watchConflict } from "./pr-conflict.js";
import { describeProposal, type Proposal, withEvidence } from "./pr-text.js";
import { type Checkout, checkoutOf, connectFrom, push } from "./publish.js";

type Parts = RemoteParts & BaseMergeParts & Pick<ActionContext, "journal">;

/**
 * Pushes the branch, finds or opens its pull request, and waits for CI. Where that conflicts, it merges the base into
 * the branch. It never merges or closes the pull request, and never forces.
 */
export default async function pr(context: Parts): Promise<ActionResult> {
  const checkout = await checkoutOf(context);
  const { project, branch } = checkout;
  const cutOff = context.state().values["git.merge"];
  if (cutOff) return resumeMerge(context, checkout, cutOff);
  const remote = await findRemote(project);
  if (!remote) return say(context, describeUnreachable(remote, branch, context.env));
  if (repositoryOf(remote, context.env)) return propose(context, checkout, await connectFrom(context));
  const { base } = context.state().spec.git ?? {};
  if (base !== null && context.state().commits.length === 0) return say(context, "There is nothing to push.");
  const refusal = await push(context, checkout);
  return refusal ?? say(context, `Pushed. ${describeUnreachable(remote, branch, context.env)}`);
}

async function propose(context: Parts, checkout: Checkout, github: GitHub): Promise<ActionResult> {
  const { project, branch } = checkout;
  const repository = await readRepository(github);
  const recorded = context.state().values["github.pullRequest"];
  const known = await (recorded ? readPull(github, recorded.number) : findPull(github, repository, branch));
  // A push would bring back a branch that was deleted with the merge.
  if (known && !known.isOpen) return say(context, `${known.url} was merged or closed, so nothing more is pushed.`);

  const base = await findBase(context, checkout, [
    known?.base,
    context.state().spec.git?.base,
    repository.defaultBranch,
  ]);
  const head = await commitOf(project, `refs/heads/${branch}`);
  if (!head || (await isAncestor(project, head, base.commit)))
    return say(context, `${branch} has no commit that ${base.name} lacks, so there is no pull request.`);
  const refusal = await push(context, checkout);
  if (refusal) return refusal;

  await fetchCommonHistory(project, { branch, signal: context.signal }, base.name);
  const proposal: Proposal = { project, base: base.commit, head };
  const { title, why } = await describeProposal(context, proposal);
  const isHeld = isReviewDue(context.state());
  const wanted = { head: branch, base: base.name, title, body: await withEvidence(context, proposal, why) };
  const pull = known ?? (await findOrOpenPull(github, repository, { ...wanted, ...(isHeld && { draft: true }) }));
  // A draft that a person made stays one.
  const isOurDraft = recorded?.draft || (isHeld && !known?.isDraft);
  await context.record("github.pullRequest", {
    number: pull.number,
    url: pull.url,
    ...(isOurDraft && { draft: true }),
  });
  if (isOurDraft && pull.isDraft !== isHeld && !(await setDraft(github, pull, isHeld)))
    context.caution(
      `GitHub did not mark ${pull.url} as ${isHeld ? "a draft. Do not merge it before your review" : "ready. Do that there"}.`,
    );
  if (isOurDraft && !isHeld) await context.record("github.pullRequest", { number: pull.number, url: pull.url });
  context.notify(`Pushed ${head.slice(0, 7)} to the pull request ${pull.url}`);
  const body = await withEvidence(context, proposal, pull.body);
  if (body !== pull.body && !(await setPullBody(github, pull.number, body)))
    context.notify("The token may not edit the pull request, so its evidence is not up to date.");
  // Repairs would cost money, and the person may yet refuse the work.
  if (isHeld) return say(context, "The pull request waits for your review, so its CI is not watched yet.");
  const conflicts = watchConflict(context, checkout, github, { pull, head });
  const verdict =
    (await conflicts.find()) ??
    (await watchCi(context, github, head, { conflicts, isExpected: () => hasCi(github, proposal) }));
  return "outcome" in verdict ? verdict : mergeBase(context, checkout, verdict);
}

/** The first of these branches that the remote has. */
async function findBase(
  { signal }: Parts,
  { project, branch }: Checkout,
  candidates: readonly (string | null | undefined)[],
): Promise<Base> {
  for (const name of new Set(candidates)) {
    const commit = name && name !== branch && (await fetchBranch(project, { branch: name, signal }));
    if (commit) return { name, commit };
  }
  throw new GitError(`The remote has no branch ${candidates.at(-1)} to propose ${branch} to. Push it, then resume.`);
}

async function hasCi(github: GitHub, { project, base, head }: Proposal): Promise<boolean> {
  if (await askGit(project, ["ls-tree", "--name-only", head, ".github/workflows/"])) return true;
  const parent = (await commitOf(project, `${head}^`)) ?? base;
  for (const commit of new Set([parent, base])) if ((await readCi(github, commit))?.length) return true;
  return false;
}

function say(context: Parts, payload: string): ActionResult {
  context.notify(payload);
  return { outcome: "done", payload };
}
