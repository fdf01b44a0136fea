// The proof of a whole run, from what its journal holds. Pure.
import type { RunState } from "../../journal/state.js";
import type { Proof } from "../contract.js";
import { mergeProofs } from "./merge.js";
import { awaitsReview, isTestChange, type Terms } from "./terms.js";

export function termsOf({ declarations, spec }: RunState): Terms {
  const { allowOldFailures, allowTestChanges } = spec.settings;
  return { allowOldFailures, allowTestChanges, declarations };
}

/** `latest` is for the work that no finished task covers. */
export function proofOfRun(state: RunState, latest: Proof | undefined = latestProof(state)): Proof {
  const { addenda, carriedDoubts, judged, tasks } = state;
  // A later proof of the whole run has looked at the tests' changes afresh, but for those under a task's own checks.
  const isSuperseded = judged !== undefined && judged.task === undefined;
  const ofTasks = tasks.flatMap(({ status, proof, checks }) => {
    if (status !== "done" || !proof) return [];
    const stands = proof.doubts.filter((doubt) => !isTestChange(doubt) || doubt.kind === "weakened_check");
    return isSuperseded && !checks?.length ? { ...proof, doubts: stands } : proof;
  });
  const more = [...carriedDoubts, ...Object.values(addenda).flatMap(({ doubts = [] }) => doubts)];
  const proof = mergeProofs([...ofTasks, ...(latest ? [latest] : [])], more, termsOf(state));
  return addenda.probe?.probe ? { ...proof, probe: addenda.probe.probe } : proof;
}

/** A run that works for another leaves the review to that one. */
export function isReviewDue(state: RunState): boolean {
  return state.declarations.length > 0 && !state.spec.goal.parent && awaitsReview(proofOfRun(state));
}

/** A blocked task's proof goes when its changes do. */
function latestProof({ files, judged }: RunState): Proof | undefined {
  return judged?.task === undefined || judged.tree === files?.last.tree ? judged?.proof : undefined;
}
