// What a run's actions have recorded: its commits, pull request, race and members.

import { toolCalls } from "../../providers/messages.js";
import { changedPaths, recordedMeaning } from "../../tools/calls/index.js";
import type { Json } from "../../tools/contract.js";
import type { CheckResult } from "../checks/contract.js";
import type { BaseMerge, PreparedCommit } from "../git/contract.js";
import type { Review } from "../github/contract.js";
import type { Fact, JournalEvent } from "./events.js";
import type { PullRequestRecord, RaceRecord, RunResult } from "./result.js";
import type { RunState } from "./state.js";

/** What `value.recorded` can hold, by its key. */
export interface RecordedValues {
  /** One more commit. An older journal gives the whole list each time. */
  "git.commit": CommitRecord;
  "git.commits": CommitRecord[];
  /** A commit that is made, and not yet known to be on its branch. */
  "git.pending": { prepared: PreparedCommit; record: CommitRecord } | null;
  "git.merge": BaseMerge | null;
  /** The checks' results before the latest such merge: on the files of the start, and on the branch. */
  "git.checksBeforeMerge": Record<"parted" | "branch", CheckResult[]>;
  /** What a member whose work was merged has given a tool that writes. */
  "git.memberWrote": string[];
  /** The attempt that a hook refused last. */
  "git.refused": string;
  /** A commit has left out work of the run, which `git status` may not show. */
  "git.leftOut": true;
  /** The files that the model wrote and git ignores, as of the latest commit. */
  "git.ignoredWork": string[];
  /**
   * The stashes that the run pushed, those of them that hold only files that it wrote, and those that it popped.
   * Also its own worktrees, and files that changed while only a job ran.
   */
  "git.belongings": Record<"pushed" | "stashes" | "popped" | "worktrees" | "besideJob", string[]>;
  "github.pullRequest": PullRequestRecord;
  "github.ciFailure": { commit: string; iterations: number };
  /** How often the base was merged in since a person last looked. */
  "github.merges": number;
  "github.review": Review;
  "plan.size": string;
  race: RaceRecord[];
  /** When the `setup` command ran, in milliseconds since the epoch. */
  "worktree.setup": { from: number; to: number };
  /** The tasks that may run beside the one whose step has this scope. */
  "parallel.ready": { scope: string; tasks: string[] };
  "parallel.member": { task: string; status: "working" | "ended" };
  /** From a member's name to its run's id. */
  [key: `member ${string}`]: string;
  /** `ours` is the checkpoint that is merged into, so that a merge which was cut off comes out the same again. */
  [key: `merge ${string}`]: { ours: string; conflicts?: string[] };
}

export type RecordedValue = {
  [Key in keyof RecordedValues]: { key: Key; value: RecordedValues[Key] };
}[keyof RecordedValues];

export interface DeliveryState {
  /** The latest value of each key. */
  values: Partial<RecordedValues>;
  /** Oldest first. */
  commits: CommitRecord[];
  /** The paths that the model has given a tool that writes, since the latest commit. */
  handWritten: string[];
  /** For `--parallel`: how this process stands with the member of each task. */
  schedule: { ready?: RecordedValues["parallel.ready"]; members: ReadonlyMap<string, "working" | "ended"> };
}

export const NO_DELIVERY: DeliveryState = {
  values: {},
  commits: [],
  handWritten: [],
  schedule: { members: new Map() },
};

export type CommitRecord = {
  commit: string;
  subject: string;
  branch: string;
  task: string | null;
  /** The files that it was made from. */
  checkpoint: string;
};

export function advanceDelivery(state: RunState, event: JournalEvent): RunState {
  if (event.type === "run.resumed") return { ...state, schedule: NO_DELIVERY.schedule };
  const mayBeCommitted = state.spec.git || state.spec.goal.parent;
  if (event.type === "message" && event.message.role === "assistant" && mayBeCommitted) {
    const paths = toolCalls(event.message).flatMap((call) => changedPaths(recordedMeaning(call)));
    return withWritten(state, paths);
  }
  if (event.type !== "value.recorded") return state;
  const { schedule } = state;
  const recorded = event as RecordedValue;
  switch (recorded.key) {
    case "git.commit": {
      const earlier = state.commits.filter(({ commit }) => commit !== recorded.value.commit);
      return { ...state, commits: [...earlier, recorded.value], handWritten: [] };
    }
    case "git.commits":
      return { ...state, commits: recorded.value, handWritten: [] };
    case "git.memberWrote":
      return withWritten(state, recorded.value);
    case "parallel.ready":
      return { ...state, schedule: { ...schedule, ready: recorded.value } };
    case "parallel.member": {
      const members = new Map(schedule.members).set(recorded.value.task, recorded.value.status);
      return { ...state, schedule: { ...schedule, members } };
    }
    default:
      return { ...state, values: { ...state.values, [event.key]: event.value } };
  }
}

function withWritten(state: RunState, paths: readonly string[]): RunState {
  return paths.length > 0 ? { ...state, handWritten: [...new Set([...state.handWritten, ...paths])] } : state;
}

/** Makes the fact, with a value of the type that its key has. */
export function valueFact<Key extends keyof RecordedValues>(key: Key, value: RecordedValues[Key]): Fact {
  return { type: "value.recorded", key, value: value as Json };
}

/** A task that is tried again, after its changes were set aside, is merged again. */
export function mergeKey(name: string, origin: string): `merge ${string}` {
  return `merge ${name} ${origin}`;
}

export function deliveryOf({ commits, spec, values }: RunState): RunResult["git"] {
  const branch = spec.git?.branch;
  if (!branch) return undefined;
  const made = commits.map(({ commit, subject }) => ({ commit, subject }));
  return { branch, commits: made, pullRequest: values["github.pullRequest"] };
}
