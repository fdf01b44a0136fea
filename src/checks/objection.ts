// An objection is written for the model: the tests that changed, the reason, a blank line, and the output.

export const ORIGINALS_FAIL = "The original tests fail";

/** For people: the reason first, and no output. */
export function reasonOf(objection: string): string {
  const [head = ""] = objection.split("\n\n", 1);
  return head.split("\n").reverse().join(" ");
}

/** Stands where the checks' own "pass" would. */
export function labelOf(objection: string): string {
  return reasonOf(objection).startsWith(ORIGINALS_FAIL) ? "original tests fail" : "did not count";
}
