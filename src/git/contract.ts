import type { RawPath } from "./paths.js";

/** A commit that exists but is on no branch yet. Plain JSON, so that it can be journaled and landed after a kill. */
export type PreparedCommit = {
  commit: string;
  parent: string | null;
  subject: string;
  /** Changes to the user's index: path, entry before, entry after. */
  index: [RawPath, string | null, string | null][];
};
