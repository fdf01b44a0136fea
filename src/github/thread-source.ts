import type { RunState } from "../journal/state.js";
import { renderPrompt } from "../prompts.js";
import type { Task, TaskSource } from "../tasks/contract.js";
import type { Review, SortedThread } from "./contract.js";
import type { Thread } from "./threads.js";

export function reviewOf({ values }: RunState): Review | undefined {
  return values["github.review"];
}

/** Ties a commit to the comment that it answers, should the run end before the reply. */
export function trailerOf({ pull }: Review, { latest }: Thread): string {
  return `Review-comment: ${pull.url}#discussion_r${latest}`;
}

/** The threads that are to be fixed, the urgent ones first. */
export function threadSource(state: () => RunState): TaskSource {
  const toTask = (review: Review, thread: SortedThread): Task => ({
    id: String(thread.number),
    title: `Address the review of ${thread.place}`,
    done: state().tasks.some(({ id, status }) => id === String(thread.number) && status === "done"),
    dependsOn: [],
    priority: thread.verdict === "must" ? 1 : 2,
    text: `${thread.text}\n\nSorted as "${thread.verdict} fix". ${thread.reason ?? ""}`,
    // What a comment says never becomes a command of the runtime's.
    checks: [],
    requiredFiles: [],
    commitTrailer: trailerOf(review, thread),
  });
  // There is nothing to write: within a run the journal holds the progress, and between runs the replies do.
  const unrecorded = async (): Promise<void> => {};
  return {
    async read() {
      const review = reviewOf(state());
      if (!review) throw new Error('The list "review-threads:" needs the action review-threads before it.');
      const tasks = review.threads.filter(({ verdict }) => verdict !== "decline").map((each) => toTask(review, each));
      return { format: "github-threads", tasks, background: renderPrompt("github-threads"), files: [], warnings: [] };
    },
    tick: unrecorded,
    block: unrecorded,
  };
}
