// Which doubts keep work from counting, and the level that follows. Pure.
import type { Declaration, Doubt, Proof } from "../contract.js";
import type { TestLists } from "./sort-tests.js";

export interface Terms {
  allowTestChanges?: boolean;
  allowOldFailures?: boolean;
  /** A list's task may update tests that passed at its start. */
  allowTestEdits?: boolean;
  declarations?: readonly Declaration[];
}

const TEST_CHANGES = [
  "changed_test",
  "changed_failing_test",
  "changed_check",
  "removed_test",
  "skipped_test",
  "weakened_check",
];
const FAILURES = ["old_failure", "failing_check"];

export function isTestChange({ kind }: Pick<Doubt, "kind">): boolean {
  return TEST_CHANGES.includes(kind);
}

export function isOldFailure({ kind }: Pick<Doubt, "kind">): boolean {
  return FAILURES.includes(kind);
}

/** The proof with each doubt's status, and its level, under these terms. */
export function weigh(proof: Proof, terms: Terms): Proof {
  if (proof.level === "none") return proof;
  const { declarations = [] } = terms;
  const isAccepted = coveredBy(declarations.filter(({ accepted }) => accepted));
  const isDeclared = coveredBy(declarations);
  const doubts = proof.doubts.map(({ status: earlier, ...doubt }): Doubt => {
    if (earlier === "allowed" || isAllowed(doubt, terms)) return { ...doubt, status: "allowed" };
    if (isAccepted(doubt)) return { ...doubt, status: "accepted" };
    return isDeclared(doubt) ? { ...doubt, status: "declared" } : doubt;
  });
  return { ...proof, doubts, level: levelOf(proof, doubts) };
}

/** Whether a test or check that fails on the starting code passes on the final code. */
export function showsWork({ fixed, failedBefore, unloadedBefore }: TestLists): boolean {
  return fixed.length + failedBefore.length + unloadedBefore.length > 0;
}

export function hasWorseTests({ broken, newFailures }: TestLists): boolean {
  return broken.length > 0 || newFailures.length > 0;
}

export function openDoubts({ doubts }: Proof): Doubt[] {
  return doubts.filter(({ status }) => !status);
}

/** Whether a claim of success stands. */
export function holds(proof: Proof): boolean {
  return !hasWorseTests(proof) && openDoubts(proof).length === 0;
}

export function awaitsReview({ doubts }: Proof): boolean {
  return doubts.some(({ status }) => status === "declared");
}

/** The checks pass, and the only doubts are changes to tests that the user allows. */
export function isVerified({ level, doubts }: Proof): boolean {
  if (level === "none" || level === "failing") return false;
  return doubts.every((doubt) => doubt.status === "allowed" && isTestChange(doubt));
}

function levelOf(lists: TestLists, doubts: readonly Doubt[]): Proof["level"] {
  if (hasWorseTests(lists) || doubts.some((doubt) => isOldFailure(doubt) && !doubt.status)) return "failing";
  if (doubts.length > 0) return "review";
  return showsWork(lists) ? "proven" : "unbroken";
}

function isAllowed(doubt: Doubt, { allowOldFailures, allowTestChanges, allowTestEdits }: Terms): boolean {
  if (doubt.kind === "old_failure") return allowOldFailures === true;
  return Boolean((allowTestChanges && isTestChange(doubt)) || (allowTestEdits && doubt.kind === "changed_test"));
}

function coveredBy(declarations: readonly Declaration[]): (doubt: Doubt) => boolean {
  // A later proof may compare with another start, and so find another kind of change in the same test.
  const keyOf = (doubt: Pick<Doubt, "kind">, subject: string): string =>
    `${isTestChange(doubt) ? "change" : doubt.kind} ${subject}`;
  const doubts = declarations.flatMap((declaration) => declaration.doubts);
  const keys = new Set(doubts.flatMap((doubt) => doubt.about.map((subject) => keyOf(doubt, subject))));
  return (doubt) => doubt.about.length > 0 && doubt.about.every((subject) => keys.has(keyOf(doubt, subject)));
}
