import { randomUUID } from "node:crypto";
import { wait } from "../engine/control.js";
import { type Lease, type QueueBackend, QueueError } from "./backends/contract.js";
import { type AttemptOutcome, type HistoryEntry, isOpen, type JobState, now } from "./history.js";
import { isJobId } from "./job.js";
import { openAttempt, readJob, ticketFor, updateJob } from "./queue.js";

const RETRY_MS = 500;
/** Also how soon a worker hears that its job was cancelled. */
const LONGEST_HEARTBEAT_MS = 2000;

/** Tries again through an outage of the queue, until `giveUp` fires. */
export async function patiently<Result>(work: () => Promise<Result>, giveUp: AbortSignal): Promise<Result> {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof QueueError) || giveUp.aborted) throw error;
      await wait(RETRY_MS, giveUp);
    }
  }
}

export interface Claimant {
  backend: QueueBackend;
  name: string;
  claimTimeout: number;
  /** Fires when the worker must stop. */
  stopping: AbortSignal;
}

/**
 * One worker's right to one attempt. The lease says who should be working. The job's history says who may write:
 * it takes an entry only from the newest claim, so an attempt ends once whatever happens to leases.
 */
export class JobClaim {
  readonly #lost = new AbortController();
  readonly #settled = new AbortController();

  private constructor(
    private readonly claimant: Claimant,
    private readonly lease: Lease,
    private readonly token: string,
    /** As it was when the claim was made. */
    readonly state: JobState,
  ) {
    void this.#beat();
  }

  /** Undefined when the ticket is left over from an attempt that has ended. */
  static async make(claimant: Claimant, lease: Lease): Promise<JobClaim | undefined> {
    const { backend, name, stopping } = claimant;
    const { ticket } = lease;
    const token = randomUUID();
    const isCurrent = ({ job, latest }: JobState): boolean =>
      isOpen(latest) && latest.number === ticket.attempt && job.project === ticket.project && job.id === ticket.jobId;

    return patiently(async () => {
      if (isJobId(ticket?.jobId)) await openAttempt(backend, ticket);
      const found = isJobId(ticket?.jobId) ? await readJob(backend, ticket.jobId) : undefined;
      if (!found || !isCurrent(found)) return void (await retire(backend, lease, found));
      if (!(await lease.renew())) return undefined;
      const entry: HistoryEntry = { type: "claimed", at: now(), worker: name, token };
      // Only the state that was seen under a live lease may be built on: a later one may hold a successor's claim.
      const state = await updateJob(backend, ticket.jobId, (present) =>
        present.length === found.length && present.holder !== token ? entry : undefined,
      );
      return state.holder === token ? new JobClaim(claimant, lease, token, state) : void (await lease.release());
    }, stopping);
  }

  /** Fires when the job was cancelled or given to another worker. */
  get lost(): AbortSignal {
    return this.#lost.signal;
  }

  /** Rises with every claim on the job. */
  get number(): number {
    return this.state.length;
  }

  get deaths(): number {
    return this.lease.deaths;
  }

  /** Asks the queue now, and waits out an outage. */
  isHeld(): Promise<boolean> {
    return this.patiently(() => this.#check());
  }

  /** Throws unless it is held. */
  async confirm(): Promise<void> {
    if (!(await this.isHeld())) throw new Error("The job is no longer this worker's.");
  }

  patiently<Result>(work: () => Promise<Result>): Promise<Result> {
    return patiently(work, this.claimant.stopping);
  }

  /** Stops the heartbeat, so that a claim that could not be settled runs out. */
  abandon(): void {
    this.#settled.abort();
  }

  /** False when the claim was lost, so that the outcome does not count. */
  async end(outcome: AttemptOutcome, again = false): Promise<boolean> {
    const entry: HistoryEntry = { type: "ended", at: now(), outcome, again };
    const state = await this.#settle(entry);
    return state.attempts[this.state.latest.number - 1]?.endedAt === entry.at;
  }

  /** Also the way to let go of a claim that was lost. */
  async handBack(why: string): Promise<void> {
    await this.#settle({ type: "handedBack", at: now(), why });
  }

  async #settle(entry: HistoryEntry): Promise<JobState> {
    const { backend } = this.claimant;
    const write = () =>
      updateJob(backend, this.state.job.id, ({ holder }) => (holder === this.token ? entry : undefined));
    const state = await this.patiently(write).finally(() => this.#settled.abort());
    await this.patiently(() => retire(backend, this.lease, state));
    return state;
  }

  async #check(): Promise<boolean> {
    if (this.lost.aborted) return false;
    const isLeased = await this.lease.renew();
    // Only the holder's own last entry could follow a claim without ending it.
    if (!isLeased || (await this.claimant.backend.history(this.state.job.id, this.number)).length > 0)
      this.#lost.abort();
    return !this.lost.aborted;
  }

  async #beat(): Promise<void> {
    const { signal } = this.#settled;
    while (!this.lost.aborted) {
      await wait(Math.min(LONGEST_HEARTBEAT_MS, this.claimant.claimTimeout / 5), signal);
      if (signal.aborted) return;
      // An outage proves nothing. No request is made and nothing is pushed until the queue answers again.
      await this.#check().catch(() => {});
    }
  }
}

/** Lets go of a ticket: back to the queue while its attempt is open, else for good, once the next attempt has its own. */
async function retire(backend: QueueBackend, lease: Lease, state: JobState | undefined): Promise<void> {
  const { ticket } = lease;
  if (state && state.job.project === ticket.project && state.job.id === ticket.jobId) {
    const { job, latest } = state;
    if (isOpen(latest) && latest.number === ticket.attempt) return lease.release();
    if (isOpen(latest)) await backend.offer(ticketFor(job, latest.number, latest.queuedAt));
    else if (latest.status !== "needs_input") await backend.dropSnapshot(job.id);
  }
  await lease.finish();
}
