import type { IncomingMessage } from "node:http";
import { text as readText } from "node:stream/consumers";
import { parseJson } from "../../providers/json.js";
import { runLayout } from "../journal/layout.js";
import { isRecord } from "../plain-value.js";
import { post, steerRun, stopRun } from "../store/inbox.js";
import { formatCount } from "../units.js";
import { UsageError } from "../usage-error.js";
import { approves } from "../workflow/approval.js";
import { HttpError } from "./access.js";
import { readChanges } from "./changes.js";
import type { DashboardHost, JobList, ListedJob, Queue } from "./contract.js";
import type { RunIndex } from "./run-index.js";
import { Runs } from "./runs.js";
import { readEntries, readTranscript } from "./transcript.js";

const LISTED = 50;
const LONGEST_INSTRUCTION = 20_000;
/** JSON takes at most six bytes for a character. */
const LARGEST_BODY = 6 * LONGEST_INSTRUCTION + 100;

interface Call {
  request: IncomingMessage;
  query: URLSearchParams;
  /** Of the run or job that the path names. */
  id: string;
  /** Fires when the page no longer waits for the answer. */
  signal: AbortSignal;
}

/** Gives the data for a request that has been admitted. */
export function createRoutes(
  host: DashboardHost,
): (request: IncomingMessage, url: URL, signal: AbortSignal) => unknown {
  const { env, queue } = host;
  const runs = new Runs(host);
  const indexOf = async (id: string): Promise<RunIndex> => runs.index(await runs.find(id));
  const routes: Record<string, (call: Call) => unknown> = {
    "GET /api/runs": ({ query }) => runs.list(count(query, "most") ?? LISTED),
    "GET /api/runs/ID": async ({ query, id }) => runs.details(await runs.find(id), count(query, "since") ?? 0),
    async "GET /api/runs/ID/changes"({ query, id }) {
      const place = await runs.find(id);
      return readChanges({ ...place, env }, await runs.index(place), count(query, "iteration"));
    },
    async "GET /api/runs/ID/transcript"({ query, id, signal }) {
      const [after, before, iteration] = ["after", "before", "iteration"].map((name) => count(query, name));
      const [search, only] = ["search", "only"].map((name) => query.get(name) ?? undefined);
      return readTranscript(host, await indexOf(id), { after, before, iteration, search, only }, signal);
    },
    async "GET /api/runs/ID/entry"({ query, id }) {
      const [index, wanted] = [await indexOf(id), count(query, "seq")];
      const row = index.rows.find(({ seq }) => seq === wanted);
      if (!row) throw new HttpError(404, "The transcript has no such entry.");
      return (await readEntries(host, index, [row]))[0];
    },
    async "POST /api/runs/ID/steer"({ request, id }) {
      const text = await readInstruction(request);
      if (!text) throw new UsageError("The instruction is empty.");
      await steerRun((await runs.find(id)).root, id, text);
    },
    async "POST /api/runs/ID/stop"({ id }) {
      await stopRun((await runs.find(id)).root, id);
    },
    async "POST /api/runs/ID/resume"({ request, id }) {
      const text = await readInstruction(request);
      const place = await runs.find(id);
      const { isPaused, job, needsYes, question, status } = await runs.details(place, Infinity);
      if (needsYes && question !== undefined && !approves(text))
        throw new UsageError(
          "Only a plain yes approves. To approve, send no text, or yes. To decline, leave the run as it is.",
        );
      if (isPaused) await post(runLayout(place.root, id).inbox, "answer", text);
      else if (status === "running") throw new UsageError("The run is under way already. Send this as an instruction.");
      else if (job) throw new UsageError(`The run belongs to job ${job}. Go on with it in the queue.`);
      else await host.resume(id, text);
    },
    "GET /api/jobs": ({ query }) => listJobs(queue, runs, count(query, "most") ?? LISTED),
    "POST /api/jobs/ID/cancel": ({ id }) => queue.cancel(id),
    "POST /api/jobs/ID/retry": async ({ request, id }) =>
      queue.retry(id, (await readInstruction(request)) || undefined),
  };

  return (request, { pathname, searchParams: query }, signal) => {
    const [, kind, id = "", rest = ""] = /^\/api\/(\w+)\/([^/]+)(.*)$/.exec(pathname) ?? [];
    const route = routes[`${request.method} ${id ? `/api/${kind}/ID${rest}` : pathname}`];
    if (!route) throw new HttpError(404, "There is nothing at this address.");
    return route({ request, query, id, signal });
  };
}

function count(query: URLSearchParams, name: string): number | undefined {
  const value = query.get(name);
  if (value !== null && !/^\d{1,15}$/.test(value)) throw new UsageError(`${name} must be a whole number.`);
  return value === null ? undefined : Number(value);
}

async function readInstruction(request: IncomingMessage): Promise<string> {
  const tooLong = new HttpError(
    413,
    `An instruction holds at most ${formatCount(LONGEST_INSTRUCTION)} characters. Put the bulk in a file, and name that.`,
  );
  const length = request.headers["content-length"];
  if (length === undefined) throw new HttpError(411, "The request must state its Content-Length.");
  if (Number(length) > LARGEST_BODY) throw tooLong;
  const body = parseJson(await readText(request));
  if (!isRecord(body) || typeof body.text !== "string") throw new UsageError('The body must be JSON: { "text": "…" }.');
  if (body.text.length > LONGEST_INSTRUCTION) throw tooLong;
  return body.text.replaceAll("\0", "").trim();
}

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
