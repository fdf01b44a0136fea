import { git, uncommittedPaths } from "../git/index.js";
import { createTrust } from "../github/authors.js";
import type { GitHub } from "../github/client.js";
import type { Review } from "../github/contract.js";
import { asText } from "../github/markdown.js";
import { reviewOf, trailerOf } from "../github/thread-source.js";
import { replyOnce, type Thread } from "../github/threads.js";
import { formatList } from "../units.js";
import { withoutPromise } from "./commit-message.js";
import type { ActionContext, ActionResult, RemoteParts } from "./contract.js";
import { type Checkout, checkoutOf, connectFrom, push } from "./publish.js";

type Parts = RemoteParts & Pick<ActionContext, "task" | "flow" | "state" | "notify">;

const MOST_CHARS = 4000;
const SEARCHED_COMMITS = 500;

interface Fix {
  commit: string;
  message: string;
}

/** Answers the thread in hand: pushes its commit and names it, or gives the model's reason for making none. */
export default async function reply(context: Parts): Promise<ActionResult> {
  const { flow, task } = context;
  const review = reviewOf(context.state());
  const thread = review?.threads.find(({ number }) => String(number) === task?.id);
  if (!review || !thread) throw new Error("There is no review thread to answer.");
  const checkout = await checkoutOf(context);
  const { project } = checkout;
  const made = context.state().commits.filter((record) => record.task === task?.id);
  const fixes = await commitsFor(
    checkout,
    review,
    thread,
    made.map(({ commit }) => commit),
  );

  const loose = (await uncommittedPaths(project)).filter((path) =>
    flow.touched.includes(path.slice(project.prefix.length)),
  );
  if (fixes.length === 0 && loose.length > 0) {
    const fix = `Commit it with the line "${trailerOf(review, thread)}" in the message, then resume.`;
    return { outcome: "blocked", payload: `The fix in ${formatList(loose)} could not be committed. ${fix}` };
  }
  const refusal = fixes.length > 0 && (await push(context, checkout));
  if (refusal) return refusal;
  const words = (flow.accounts.at(-1) ?? "").replace(/<\/?commit>/g, "");
  const reason =
    withoutPromise(words, [context.state().spec.goal.completionPromise]) || "No change was found to be needed.";
  const text = fixes.length > 0 ? describeFixes(fixes) : `Not changed: ${asText(reason.slice(0, MOST_CHARS))}`;
  await post(context, await connectFrom(context), review, thread, text);
  return { outcome: "done" };
}

/** The branch's commits that answer the thread, oldest first. A hook may have rewritten the message of one in `made`. */
export async function commitsFor(
  { project, branch }: Checkout,
  review: Review,
  thread: Thread,
  made: readonly string[] = [],
): Promise<Fix[]> {
  const trailer = trailerOf(review, thread);
  const args = ["log", "-z", "--reverse", `--max-count=${SEARCHED_COMMITS}`, "--format=%H%n%B", `refs/heads/${branch}`];
  return (await git(project, [...args, "--"])).split("\0").flatMap((record) => {
    const [commit = "", ...lines] = record.split("\n");
    const message = lines.filter((line) => line !== trailer).join("\n");
    return lines.includes(trailer) || made.includes(commit) ? { commit, message } : [];
  });
}

export function describeFixes(fixes: readonly Fix[]): string {
  return fixes.map(({ commit, message }) => `Fixed in ${commit}: ${asText(message.slice(0, MOST_CHARS))}`).join("\n\n");
}

export async function post(
  context: Parts,
  github: GitHub,
  { pull }: Review,
  thread: Thread,
  text: string,
): Promise<void> {
  const trust = createTrust(github, context.state().spec.settings.trustAuthors);
  const isThere = await replyOnce(github, pull.number, thread, context.workspace.mask(text).toWellFormed(), trust);
  context.notify(
    isThere ? `Replied on ${thread.place}.` : `The thread on ${thread.place} was deleted, so it gets no reply.`,
  );
}
