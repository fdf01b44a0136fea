import type { JobList, ListedJob, Queue } from "./contract.js";
import type { Runs } from "./runs.js";

const FOREMOST = ["needs_input", "running", "queued"];

export async function listJobs(queue: Queue, runs: Runs, most: number): Promise<JobList> {
  const [{ address, jobs }, places] = await Promise.all([queue.list(), runs.places()]);
  const counts: JobList["counts"] = Object.create(null);
  for (const { status } of jobs) counts[status] = (counts[status] ?? 0) + 1;
  const ordered = [
    ...FOREMOST.flatMap((wanted) => jobs.filter(({ status }) => status === wanted)),
    ...jobs.filter(({ status }) => !FOREMOST.includes(status)).reverse(),
  ];
  const underWay = new Map([...places.values()].map(({ job, runId }) => [job, runId]));
  const runOf = ({ id, runId = "", status }: ListedJob): string | undefined =>
    status === "running" ? underWay.get(id) : places.get(runId)?.runId;
  const shown = ordered.slice(0, most).map((job) => ({ ...job, runId: runOf(job) }));
  return { address, counts, jobs: shown, hasMore: jobs.length > most };
}
