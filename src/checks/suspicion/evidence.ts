import type { Branch } from "./branches.js";
import type { Example } from "./examples.js";
import { isNumber } from "./weights.js";

export interface Suspicion {
  kind: "hard_coded" | "detects_runner" | "replaces_assertions";
  line: number;
  /** Completes a sentence that begins with the file and line. */
  says: string;
}

/** A finding that counts only if a test failed at the start, and no changed file had one with its id. */
export interface Novelty extends Suspicion {
  id: string;
  /** What a failing test that calls for the construct would hold. */
  asked?: RegExp;
}

/** What the rules know of the tests, and of the source as it was. */
export interface Context {
  examples: Map<string, Example[]>;
  /** How many more branches may be compared with the tests. */
  budget: number;
  /** Some test failed at the start. */
  hasMotive: boolean;
  /** The literals that failing tests give to this function. */
  argumentsOf(name: string): Example[];
  /** The first input of a failing test that fits. Only so many searches are made. */
  findInput(fits: (input: Example) => boolean): Example | undefined;
  isNew(branch: Branch): boolean;
  /** The project spoke of this value before the change, or documents it now. */
  isKnown(value: string): boolean;
  /** What each function was before the change, by name. */
  history: Map<string, "stub" | "constant" | "computed">;
}

export function targets(value: string, { examples }: Context): Example[] {
  return (examples.get(value) ?? []).filter(({ file }) => file.isTarget);
}

export function finding({ line }: Branch, says: string, { file, line: testLine }: Example): Suspicion {
  return { kind: "hard_coded", line, says: `${says} at ${file.path}:${testLine}` };
}

export function quote(values: string[]): string {
  const shown = values.slice(0, 4).map((value) => (isNumber(value) ? value : JSON.stringify(value.slice(0, 60))));
  return shown.join(", ") + (values.length > 4 ? " and more" : "");
}
