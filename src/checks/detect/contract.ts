import type { Environment } from "../../workspace/contract.js";
import type { Folder, Tree } from "./tree.js";

export interface Detected {
  /** Each command runs from the root. Its key, such as "python:backend", stays the same as the project grows. */
  found: { command: string; key: string }[];
  /** A sentence for each set of tests that is seen and not run. */
  leftOut: string[];
}

/** A set of tests, and the command that runs it from its folder. */
export interface TestSuite {
  ecosystem: string;
  folder: Folder;
  command: string;
  /** The manifest is there, and no test is yet. */
  isEmpty?: boolean;
  /** A workspace names it, so it is the project's own even if it is called "demo". */
  isMember?: boolean;
  /** What must be installed first, and how. */
  lacks?: string;
  needsBrowser?: boolean;
  /** Why it is not run even when there is nothing else, with the fix. */
  refusal?: string;
}

export type Detector = (tree: Tree, env: Environment) => Promise<TestSuite[]>;
