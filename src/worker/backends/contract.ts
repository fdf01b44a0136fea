/** One attempt that waits for a worker, or is with one. */
export interface Ticket {
  jobId: string;
  attempt: number;
  project: string;
  /** Sorts as text, oldest first. */
  order: string;
  /** The entry that opens the attempt in the job's history, for when its writer died before writing it. */
  opening?: string;
}

/** A ticket in one worker's hands, for as long as that worker renews it. */
export interface Lease {
  ticket: Ticket;
  /** How many workers fell silent while they held this ticket. */
  deaths: number;
  /** False once the ticket is no longer this worker's. */
  renew(): Promise<boolean>;
  /** Puts the ticket back in its old place. Like `finish`, it does nothing for a lease that was lost. */
  release(): Promise<void>;
  finish(): Promise<void>;
}

/** What a queue is built on. It knows nothing of what its texts mean. */
export interface QueueBackend {
  /** For people. It holds no password. */
  address: string;
  /** True when others than this user can add jobs. */
  isShared: boolean;
  /** The ways in which it is set up to lose jobs. */
  warnings: string[];

  /** Does nothing while a ticket for the same attempt is open. */
  offer(ticket: Ticket): Promise<void>;
  /** The oldest ticket of these projects that is waiting, or whose worker has fallen silent. */
  take(projects: readonly string[]): Promise<Lease | undefined>;
  /** Counts tickets that are waiting or leased. */
  countOpen(projects: readonly string[]): Promise<number>;

  jobIds(): Promise<string[]>;
  history(jobId: string, from?: number): Promise<string[]>;
  /** Adds the entry only if the history has exactly `index` entries, so of two writers one wins. */
  append(jobId: string, index: number, entry: string): Promise<boolean>;

  /** `claim` rises with each takeover, and the highest one's snapshot counts, however late another arrives. */
  saveSnapshot(jobId: string, claim: number, bytes: Buffer): Promise<void>;
  loadSnapshot(jobId: string): Promise<Buffer | undefined>;
  dropSnapshot(jobId: string): Promise<void>;

  addSpend(accounts: readonly string[], usd: number): Promise<void>;
  spent(account: string): Promise<number>;
  /** Counts one call and returns 0, or returns how long to wait when `most` have been made within `windowMs`. */
  takeCall(most: number, windowMs: number): Promise<number>;

  close(): Promise<void>;
}

export interface BackendOptions {
  /** The silence after which a worker counts as dead. */
  claimTimeout: number;
}

/** The queue cannot be reached or used just now. The message holds no password. */
export class QueueError extends Error {
  override readonly name = "QueueError";
}
