import { noProof } from "../../journal/result.js";
import type { Doubt, Proof } from "../contract.js";
import { joinLists } from "./judge.js";
import { type Terms, weigh } from "./terms.js";

/** One proof from those of a run's parts, oldest first. Only the last knows what still fails. */
export function mergeProofs(proofs: readonly Proof[], more: readonly Doubt[], terms: Terms): Proof {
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
