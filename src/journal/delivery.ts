// What a run has done in the user's repository, as its actions record it.
import type { RunResult } from "./result.js";
import type { RunState } from "./state.js";

/** Keys of `state.values`. */
export const COMMITS = "git.commits";
/** True once a commit has left out work of the run, which `git status` may not show. */
export const LEFT_OUT = "git.leftOut";
/** The files that the model wrote and git ignores, as of the latest commit. */
export const IGNORED_WORK = "git.ignoredWork";
export const PULL_REQUEST = "github.pullRequest";
export const RACE = "race";

/** RACE holds one of these for each model. `lines` counts those added and removed. */
export type RaceRecord = {
  model: string;
  runId: string;
  status: RunResult["status"];
  verified: boolean;
  /** The level of its proof. */
  proof?: RunResult["proof"]["level"];
  won: boolean;
  ms: number;
  costUsd: number | null;
  tokens: number;
  tests: { passed: number; failed: number; skipped: number } | null;
  lines: number;
};

/** COMMITS holds a list of these, oldest first. */
export type CommitRecord = {
  commit: string;
  subject: string;
  branch: string;
  task: string | null;
  /** The files that it was made from. */
  checkpoint: string;
};

export type PullRequestRecord = { number: number; url: string; draft?: true };

export function commitsOf({ values }: RunState): CommitRecord[] {
  return (values[COMMITS] as CommitRecord[] | undefined) ?? [];
}

export function deliveryOf(state: RunState): RunResult["git"] {
  const branch = state.spec.git?.branch;
  if (!branch) return undefined;
  const commits = commitsOf(state).map(({ commit, subject }) => ({ commit, subject }));
  return { branch, commits, pullRequest: state.values[PULL_REQUEST] as PullRequestRecord | undefined };
}
