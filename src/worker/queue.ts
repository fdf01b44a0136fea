import { mapLimited } from "../git/files.js";
import { REVIEW } from "../journal/result.js";
import { formatList } from "../units.js";
import { UsageError } from "../usage-error.js";
import { approves } from "../workflow/approval.js";
import type { QueueBackend, Ticket } from "./backends/contract.js";
import { foldHistory, type HistoryEntry, isOpen, type JobState, now } from "./history.js";
import { isJobId, type Job } from "./job.js";

const SHORTEST_ID = 4;

export async function readJob(backend: QueueBackend, id: string): Promise<JobState | undefined> {
  return foldHistory(await backend.history(id));
}

/** Appends what `next` makes of the job's state, and starts over if another writer came first. Returns the state after. */
export async function updateJob(
  backend: QueueBackend,
  id: string,
  next: (state: JobState) => HistoryEntry | undefined,
): Promise<JobState> {
  for (;;) {
    const texts = await backend.history(id);
    const state = foldHistory(texts);
    if (!state) throw noSuchJob(backend, id);
    const entry = next(state);
    if (!entry) return state;
    const text = JSON.stringify(entry);
    if (await backend.append(id, texts.length, text)) return foldHistory([...texts, text]) as JobState;
  }
}

/** Writes the entry that opens the ticket's attempt, unless it is there. */
export async function openAttempt(backend: QueueBackend, { jobId, attempt, opening }: Ticket): Promise<void> {
  if (!opening) return;
  const texts = await backend.history(jobId);
  const latest = foldHistory(texts)?.latest;
  const isNext = latest ? latest.number === attempt - 1 && !isOpen(latest) : texts.length === 0 && attempt === 1;
  if (isNext) await backend.append(jobId, texts.length, opening);
}

export function ticketFor({ id, project }: Job, attempt: number, at: string): Ticket {
  return { jobId: id, attempt, project, order: `${at} ${id}` };
}

/** The ticket goes first and carries the entry, so a writer that dies halfway leaves no job that nobody will take. */
async function enqueue(backend: QueueBackend, ticket: Ticket, entry: HistoryEntry): Promise<void> {
  const whole = { ...ticket, opening: JSON.stringify(entry) };
  await backend.offer(whole);
  await openAttempt(backend, whole);
}

/** Returns those that were new. */
export async function addJobs(backend: QueueBackend, jobs: readonly Job[]): Promise<Job[]> {
  const added: Job[] = [];
  let time = 0;
  for (const job of jobs) {
    if ((await backend.history(job.id)).length > 0) continue;
    // The time is also the order, so no two may share one.
    time = Math.max(time + 1, Date.now());
    const at = new Date(time).toISOString();
    await enqueue(backend, ticketFor(job, 1, at), { type: "posted", at, job });
    added.push(job);
  }
  return added;
}

/** A running attempt ends here and now. Its worker finds that its claim is gone. */
export function cancelJob(backend: QueueBackend, id: string): Promise<JobState> {
  return updateJob(backend, id, ({ latest }) => {
    if (latest.status === "cancelled") return undefined;
    if (!isOpen(latest)) throw new UsageError(`Job ${id} has ended (${latest.status}), so there is nothing to cancel.`);
    const detail = "Cancelled by `agentloop queue cancel`.";
    return { type: "ended", at: now(), outcome: { status: "cancelled", reason: "cancel", detail } };
  });
}

export async function retryJob(backend: QueueBackend, id: string, note?: string, accepts?: true): Promise<number> {
  const state = await readJob(backend, id);
  if (!state) throw noSuchJob(backend, id);
  const { job, latest } = state;
  if (isOpen(latest)) throw new UsageError(`Job ${id} is ${latest.status}. Wait for it to end, or cancel it first.`);
  if (accepts && (latest.reason !== REVIEW || note))
    throw new UsageError(
      note
        ? "--accept calls no model, so it takes no -p. Give one of the two."
        : `Job ${id} did not end for review, so there is nothing to accept. See \`agentloop queue show ${id}\`.`,
    );
  if (latest.reason === REVIEW && !accepts && !note)
    throw new UsageError(
      `Job ${id} waits for your review: ${latest.text}\nAdd --accept, or send it back with -p "WHY".`,
    );
  if (latest.status === "needs_input" && latest.reason !== "approval" && !note && !accepts) {
    throw new UsageError(`Job ${id} asks: ${latest.text}\nAnswer with \`agentloop queue retry ${id} -p "ANSWER"\`.`);
  }
  if (latest.reason === "approval" && !latest.anyAnswer && !approves(note))
    throw new UsageError(
      `Only a plain yes approves, so job ${id} still waits. To approve: \`agentloop queue retry ${id}\`. To decline, leave it as it is.`,
    );
  const at = now();
  await enqueue(backend, ticketFor(job, latest.number + 1, at), { type: "retried", at, note, accepts });
  return latest.number + 1;
}

/** Oldest first. */
export async function listJobs(backend: QueueBackend): Promise<JobState[]> {
  const states = await mapLimited((await backend.jobIds()).filter(isJobId), 32, (id) => readJob(backend, id));
  const addedAt = ({ attempts }: JobState): string => attempts[0]?.queuedAt ?? "";
  return states.filter((state) => state !== undefined).sort((a, b) => (addedAt(a) < addedAt(b) ? -1 : 1));
}

/** The job that `wanted` names, whole or by its start. */
export async function findJob(backend: QueueBackend, wanted: string): Promise<JobState> {
  const start = wanted.trim().toLowerCase();
  const ids = start.length < SHORTEST_ID ? [] : isJobId(start) ? [start] : await backend.jobIds();
  const matches = ids.filter((id) => id.startsWith(start));
  if (matches.length > 1)
    throw new UsageError(`"${wanted}" fits several jobs: ${formatList(matches, 4)}. Give more of the id.`);
  const state = matches[0] && (await readJob(backend, matches[0]));
  if (!state) throw noSuchJob(backend, wanted);
  return state;
}

function noSuchJob({ address }: QueueBackend, id: string): UsageError {
  return new UsageError(
    `There is no job ${JSON.stringify(id)} in ${address}. \`agentloop queue list\` shows the jobs.`,
  );
}
