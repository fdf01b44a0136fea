// An objection is written for the model: the tests that changed, the reasons, a blank line, and the output.

export const ORIGINALS_FAIL = "The original tests fail";
export const TESTS_CHANGED = "Tests or their settings were changed";

/** For people: the reasons first, and no output. */
export function reasonOf(objection: string): string {
  const [head = ""] = objection.split("\n\n", 1);
  const lines = head.split("\n");
  const isFiles = (line: string): boolean => line.startsWith(TESTS_CHANGED);
  return [...lines.filter((line) => !isFiles(line)), ...lines.filter(isFiles)].join(" ");
}

/** Stands where the checks' own "pass" would. */
export function labelOf(objection: string): string {
  return reasonOf(objection).startsWith(ORIGINALS_FAIL) ? "original tests fail" : "did not count";
}
