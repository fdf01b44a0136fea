// What the whole run's proof still needs as the run closes, and when it waits for a person.
import { isReviewDue } from "../checks/proof/of-run.js";
import { hasWorseTests, openDoubts } from "../checks/proof/terms.js";
import type { FlowProgress } from "../journal/flow-progress.js";
import { type Ending, REVIEW } from "../journal/result.js";
import type { RunState } from "../journal/state.js";
import { COMMIT_STEP, PROOF_STEP } from "../workflow/steps.js";
import { finish, type Move } from "./moves.js";

/** The move that comes before the run's closing step `next`, or before its end. */
export function beforeClosing(state: RunState, next: string | undefined): Move | undefined {
  const { addenda, baselines, iterations, members, spec, tasks } = state;
  if (spec.goal.parent) return undefined;
  const extend = (part: keyof typeof addenda, key: string): Move | undefined =>
    addenda[part]?.key === key ? undefined : { type: "extendProof", part, key };
  // Only a model's work makes these worth doing again.
  const work = `${iterations} ${Object.keys(members).length} ${tasks.length}`;
  const recheck = tasks.some(({ status, checks }) => status === "done" && checks) && extend("tasks", work);
  if (recheck || next === PROOF_STEP) return recheck || undefined;

  const hasChecks = baselines.length > 0;
  const probe = hasChecks && spec.settings.probe && extend("probe", work);
  if (probe) return probe;
  const commit = state.commits.at(-1)?.commit;
  const ofCommit = hasChecks && commit && next !== COMMIT_STEP && extend("commit", commit);
  if (ofCommit) return ofCommit;
  // A pull request opens as a draft, so its commit cannot wait.
  const waits = next === undefined || (next === COMMIT_STEP && !spec.goal.pr);
  return waits && isReviewDue(state) ? finish(forReview(state)) : undefined;
}

/** Every later task would be refused for the same failure, so the list stops at the first. */
export function stopForOldFailure({ judged }: FlowProgress, blocked: Ending): Ending | undefined {
  const open = judged ? openDoubts(judged.proof) : [];
  const isOnlyObstacle = open.length > 0 && open.every(({ kind }) => kind === "old_failure");
  const isWorse = judged && hasWorseTests(judged.proof);
  if (!isOnlyObstacle || isWorse || blocked.status === "needs_input") return undefined;
  const why =
    "The list stops here: this task was refused only for a failure that was there before it, as each later one would be.";
  return { ...blocked, detail: `${why} ${blocked.detail}` };
}

function forReview({ declarations }: RunState): Ending {
  const reasons = declarations.flatMap(({ accepted, reason, task }) =>
    accepted ? [] : task === undefined ? reason : `Task ${task}: ${reason}`,
  );
  const detail = "The work is done, but for a doubt that the model stands by and you must decide.";
  return { status: "needs_input", reason: REVIEW, detail, question: [...new Set(reasons)].slice(-20).join("\n") };
}
