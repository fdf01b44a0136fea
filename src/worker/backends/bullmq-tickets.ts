import { randomUUID } from "node:crypto";
import { createRedisBackend, type Job, Queue, Worker, type WorkerOptions } from "bullmq";
import { digest } from "../../digest.js";
import type { BackendOptions, Lease, QueueBackend, Ticket } from "./contract.js";
import type { RedisClient } from "./redis-client.js";

export const PREFIX = "agentloop:v1";

type BullTickets = Pick<QueueBackend, "offer" | "take" | "countOpen" | "takeCall" | "close">;

/** Claims, stalls, redelivery and the rate limit are BullMQ's. Each project has a queue, so a worker sees only its own. */
export function bullTickets({ redis, guard }: RedisClient, { claimTimeout }: BackendOptions): BullTickets {
  const shared = { connection: redis, prefix: PREFIX };
  const queues = new Map<string, Queue>();
  const workers = new Map<string, Worker>();
  // Every failure also rejects the call that met it.
  const ignore = (): void => {};

  function queueOf(name: string): Queue {
    const queue =
      queues.get(name) ??
      new Queue(name, { ...shared, skipVersionCheck: true, streams: { events: { maxLen: 100 } } }).on("error", ignore);
    queues.set(name, queue);
    return queue;
  }

  async function workerOf(name: string, options?: Partial<WorkerOptions>): Promise<Worker> {
    const known = workers.get(name);
    if (known) return known;
    const settings = {
      ...shared,
      skipVersionCheck: true,
      lockDuration: claimTimeout,
      stalledInterval: Math.ceil(claimTimeout / 2),
      // The caller parks a job, by the count of stalls, so that its history says so.
      maxStalledCount: Number.MAX_SAFE_INTEGER,
      ...options,
    };
    // Nothing here blocks, so it needs none of the connections that BullMQ would add for each project.
    const worker = new Worker(name, null, settings, (...[queue, all]) => createRedisBackend(queue, all));
    worker.on("error", ignore);
    workers.set(name, worker);
    await worker.startStalledCheckTimer();
    return worker;
  }

  function leaseOf(job: Job<Ticket>, token: string): Lease {
    const renew = async (): Promise<boolean> => (await job.extendLock(token, claimTimeout)) === 1;
    const ifHeld = (move: () => Promise<unknown>) => () =>
      guard(async () => {
        if (await renew()) await move();
      });
    return {
      ticket: job.data,
      deaths: job.stalledCounter,
      renew: () => guard(renew),
      release: ifHeld(() => job.moveToWait(token)),
      finish: ifHeld(() => job.moveToCompleted(null, token, false)),
    };
  }

  async function oldestFirst(names: string[]): Promise<string[]> {
    if (names.length === 1) return names;
    const heads = await Promise.all(
      names.map(async (name) => {
        const [head] = await queueOf(name).getJobs(["wait"], 0, 0, true);
        return head ? [{ name, order: String(head.data?.order) }] : [];
      }),
    );
    return heads
      .flat()
      .sort((a, b) => (a.order < b.order ? -1 : 1))
      .map(({ name }) => name);
  }

  return {
    offer: (ticket) =>
      guard(async () => {
        const jobId = `job-${ticket.jobId}-${ticket.attempt}`;
        await queueOf(queueName(ticket.project)).add("attempt", ticket, { jobId, removeOnComplete: true });
      }),
    take: (projects) =>
      guard(async () => {
        const names = projects.map(queueName);
        // A queue with nothing waiting still needs its watch for stalled jobs.
        for (const name of names) await workerOf(name);
        for (const name of await oldestFirst(names)) {
          const token = randomUUID();
          const job = await (await workerOf(name)).getNextJob(token, { block: false });
          if (job) return leaseOf(job, token);
        }
        return undefined;
      }),
    countOpen: (projects) =>
      guard(async () => {
        const counts = projects.map((project) => queueOf(queueName(project)).getJobCountByTypes("wait", "active"));
        return (await Promise.all(counts)).reduce((sum, count) => sum + count, 0);
      }),
    // BullMQ limits jobs, so each call is an empty job in a queue of its own.
    takeCall: (most, windowMs) =>
      guard(async () => {
        const queue = queueOf("calls");
        const worker = await workerOf("calls", { limiter: { max: most, duration: windowMs } });
        const waitMs = await queue.getRateLimitTtl(most);
        if (waitMs > 0) return waitMs;
        await queue.add("call", null, { removeOnComplete: true });
        const token = randomUUID();
        const permit = await worker.getNextJob(token, { block: false });
        if (!permit) return Math.max(1, await queue.getRateLimitTtl(most));
        await permit.moveToCompleted(null, token, false);
        return 0;
      }),
    async close() {
      await Promise.all([...workers.values()].map((worker) => worker.close(true)));
      await Promise.all([...queues.values()].map((queue) => queue.close()));
    },
  };
}

/** A project's name may be a path, and BullMQ allows no colon. */
function queueName(project: string): string {
  return `project-${digest(project, 16)}`;
}
