import type { RawPath } from "./paths.js";

/** A commit that exists but is on no branch yet. Plain JSON, so that it can be journaled and landed after a kill. */
export type PreparedCommit = {
  commit: string;
  parent: string | null;
  subject: string;
  /** Changes to the user's index: path, entry before, entry after. */
  index: [RawPath, string | null, string | null][];
};

/** A merge of a pull request's base into its branch, from before it touches a file until it is committed. */
export type BaseMerge = {
  /** The base's name and commit, and the branch's commit. */
  base: string;
  commit: string;
  head: string;
  subject: string;
  /** Trees: the merge with each conflict as the base has it, and with each marked. */
  incoming: string;
  marked: string;
  /** Relative to the workspace: the files that conflict, and until they are written, all that `incoming` changes. */
  conflicts: string[];
  arriving?: string[];
  /** Checkpoints: before the merge, and once the files were as in `incoming`. */
  before: string;
  arrived?: string;
  /** The files and the index are written. */
  isWritten?: true;
};
