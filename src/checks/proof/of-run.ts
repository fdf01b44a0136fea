// The proof of a whole run, from what its journal holds. Pure.
import { noProof } from "../../journal/result.js";
import type { RunState } from "../../journal/state.js";
import type { Doubt, Proof } from "../contract.js";
import { joinLists } from "./judge.js";
import { awaitsReview, isTestChange, type Terms, weigh } from "./terms.js";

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

/** One proof from those of a run's parts, oldest first. Only the last knows what still fails. */
function mergeProofs(proofs: readonly Proof[], more: readonly Doubt[], terms: Terms): Proof {
  const checked = proofs.filter(({ level }) => level !== "none");
  const last = checked.at(-1);
  if (!last) return noProof();
  const stands = (proof: Proof) => (doubt: Doubt) => proof === last || doubt.kind !== "old_failure";
  const all = [...checked.flatMap((proof) => proof.doubts.filter(stands(proof))), ...more];
  const doubts = [...new Map(all.map((doubt) => [doubt.detail, doubt])).values()];
  const oldFailures = doubts.flatMap(({ kind, about }) => (kind === "failing_check" ? about : []));
  const lists = { ...joinLists(checked), oldFailures: [...new Set([...last.oldFailures, ...oldFailures])] };
  const merged = weigh({ ...last, ...lists, doubts }, terms);
  // A part that had no check may have done anything.
  return merged.level === "proven" && checked.length < proofs.length ? { ...merged, level: "unbroken" } : merged;
}
