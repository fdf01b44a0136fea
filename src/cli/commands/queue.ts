import { didYouMean, UsageError } from "../../usage-error.js";
import type { QueueBackend } from "../../worker/backends/contract.js";
import { cancelJob, findJob, listJobs, retryJob } from "../../worker/queue.js";
import { summarize } from "../../worker/summary.js";
import type { Invocation } from "../command-table.js";
import { describeJob, describeJobs } from "../queue/describe.js";
import { locateQueue, withQueue } from "../queue/locate.js";
import { refuseSecrets } from "../queue/secrets.js";

const VERBS = ["add", "list", "show", "cancel", "retry"];

export default async function queue(invocation: Invocation): Promise<number> {
  const [verb] = invocation.words;
  if (verb === undefined) return list(invocation);
  throw new UsageError(`Unknown command "queue ${verb}".${didYouMean(verb, VERBS) || ` Use ${VERBS.join(", ")}.`}`);
}

export async function list(invocation: Invocation): Promise<number> {
  const jobs = (await withQueue(await locateQueue(invocation), listJobs)).map(summarize);
  invocation.output.print(jobs, describeJobs(jobs));
  return 0;
}

export async function show(invocation: Invocation): Promise<number> {
  const [wanted = ""] = idsOf(invocation, "show");
  const state = await withQueue(await locateQueue(invocation), (backend) => findJob(backend, wanted));
  invocation.output.print({ ...summarize(state), job: state.job, attempts: state.attempts }, describeJob(state));
  return 0;
}

export function cancel(invocation: Invocation): Promise<number> {
  return changeEach(invocation, "cancel", async (backend, id) => {
    await cancelJob(backend, id);
    return `Cancelled ${id}.`;
  });
}

export async function retry(invocation: Invocation): Promise<number> {
  const note = invocation.options.note as string | undefined;
  await refuseSecrets(note, invocation);
  return changeEach(invocation, "retry", async (backend, id) => {
    return `Queued attempt ${await retryJob(backend, id, note, invocation.options.accept === true || undefined)} of ${id}.`;
  });
}

/** A job that cannot be changed does not keep the others from it. */
async function changeEach(
  invocation: Invocation,
  verb: string,
  change: (backend: QueueBackend, id: string) => Promise<string>,
): Promise<number> {
  const { output } = invocation;
  const ids = idsOf(invocation, verb);
  return withQueue(await locateQueue(invocation), async (backend) => {
    const [jobs, lines] = [[] as unknown[], [] as string[]];
    for (const wanted of ids) {
      try {
        const { id } = (await findJob(backend, wanted)).job;
        lines.push(await change(backend, id));
        jobs.push(summarize(await findJob(backend, id)));
      } catch (error) {
        if (ids.length === 1 || !(error instanceof UsageError)) throw error;
        output.note(`agentloop: ${error.message}`);
      }
    }
    output.print(jobs, lines.join("\n"));
    return jobs.length === ids.length ? 0 : 2;
  });
}

function idsOf({ words }: Invocation, verb: string): string[] {
  if (words.length > 0) return words;
  throw new UsageError(`Name the job: agentloop queue ${verb} ID. \`agentloop queue list\` shows the jobs.`);
}
