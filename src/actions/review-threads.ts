import { createTrust } from "../github/authors.js";
import type { GitHub } from "../github/client.js";
import type { Priority, Review, SortedThread } from "../github/contract.js";
import { asText } from "../github/markdown.js";
import { requirePull } from "../github/pulls.js";
import { reviewOf } from "../github/thread-source.js";
import { waitingThreads } from "../github/threads.js";
import { abbreviate, plural } from "../units.js";
import type { ActionContext, ActionResult, JournalParts, RemoteParts } from "./contract.js";
import { checkoutOf, connectFrom, push } from "./publish.js";
import { commitsFor, describeFixes, post } from "./reply.js";

type Parts = RemoteParts & JournalParts & Pick<ActionContext, "options" | "previous" | "task" | "flow">;

/** So that the verdicts fit in a step's payload, and the threads in a small window. */
const BATCH = { threads: 15, chars: 30_000 };
const MOST_ASKS = 2;
const VERDICT =
  /^[\s*_`>#-]*(?:thread\s*#?)?(\d+)[\s*_`:.)–—-]+(must|should|decline)d?(?:[ _-]fix)?\b[\s*_`:.,–—-]*(.*)/i;

/**
 * Reads the threads of a pull request, `with: { pr }`, and has the next step sort them: "done" hands it a batch, and
 * its answer comes back here. "threads.sorted" follows once each has a verdict, and those declined have their reply.
 */
export default async function reviewThreads(context: Parts): Promise<ActionResult> {
  const github = await connectFrom(context);
  const known = reviewOf(context.state());
  const review = known ? withVerdicts(known, context.previous?.payload ?? "") : await collect(context, github);
  if ("outcome" in review) return review;

  const batch = nextBatch(review.threads);
  const threads = review.threads.map((each) => (batch.includes(each) ? { ...each, asked: each.asked + 1 } : each));
  await context.record("github.review", { ...review, threads });
  if (batch.length > 0)
    return { outcome: "done", payload: batch.map(({ number, text }) => `## Thread ${number}\n\n${text}`).join("\n\n") };

  const count = (wanted: Priority): number => threads.filter(({ verdict }) => verdict === wanted).length;
  const tally = `${count("must")} must be fixed, ${count("should")} should be, ${count("decline")} declined`;
  context.notify(
    threads.length > 0 ? `Of ${plural(threads.length, "thread")}, ${tally}.` : "No thread needs an answer.",
  );
  for (const thread of threads.filter(({ verdict }) => verdict === "decline"))
    await post(context, github, review, thread, `Not changed: ${asText(thread.reason ?? "")}`);
  return { outcome: "threads.sorted" };
}

async function collect(context: Parts, github: GitHub): Promise<Review | ActionResult> {
  const checkout = await checkoutOf(context);
  const { number, url } = await requirePull(github, String(context.options.pr ?? "current"), checkout.branch);
  await context.record("github.pullRequest", { number, url });
  const trust = createTrust(github, context.state().spec.settings.trustAuthors);
  const { threads, warnings } = await waitingThreads(github, number, trust);
  for (const warning of warnings) context.notify(warning);

  const review: Review = { pull: { number, url }, threads: [] };
  for (const thread of threads) {
    // An earlier run may have made the fix, and ended before its reply.
    const fixes = await commitsFor(checkout, review, thread);
    if (fixes.length === 0) {
      review.threads.push({ ...thread, number: review.threads.length + 1, asked: 0 });
      continue;
    }
    const refusal = await push(context, checkout);
    if (refusal) return refusal;
    await post(context, github, review, thread, describeFixes(fixes));
  }
  return review;
}

function withVerdicts(review: Review, answer: string): Review {
  const lines = answer.split("\n").map((line) => VERDICT.exec(line.slice(0, 2000)) ?? []);
  const threads = review.threads.map((thread): SortedThread => {
    if (thread.verdict || thread.asked === 0) return thread;
    const [, , word, words = ""] = lines.findLast(([, number]) => Number(number) === thread.number) ?? [];
    const [verdict, reason] = [word?.toLowerCase() as Priority | undefined, abbreviate(words, 1000)];
    if (verdict && (reason || verdict !== "decline")) return { ...thread, verdict, reason };
    // The step that fixes it can still find that no change is right.
    return thread.asked >= MOST_ASKS ? { ...thread, verdict: "should" } : thread;
  });
  return { ...review, threads };
}

function nextBatch(threads: readonly SortedThread[]): SortedThread[] {
  let chars = 0;
  return threads
    .filter(({ verdict }) => !verdict)
    .slice(0, BATCH.threads)
    .filter(({ text }, index) => {
      chars += text.length;
      return index === 0 || chars <= BATCH.chars;
    });
}
