// Takes jobs, oldest first, as long as there is room. The work itself is a run.

import { setMaxListeners } from "node:events";
import { onAbort } from "../agent/abort.js";
import { wait } from "../engine/control.js";
import { formatDuration } from "../units.js";
import { keepAwake } from "../workspace/keep-awake.js";
import { makeAttempt } from "./attempt.js";
import { type Lease, QueueError } from "./backends/contract.js";
import { JobClaim } from "./claim.js";
import type { WorkerContext } from "./context.js";
import { dailyCapReached } from "./fleet.js";
import { type ServedProject, WorkerFault } from "./project.js";
import { describeSetAside } from "./set-aside.js";
import { openSource, type Source } from "./source.js";
import { sweep } from "./worktree.js";

const IDLE_MS = { least: 100, most: 2000 };
const REST_MS = { least: 30_000, most: 30 * 60_000 };

/** Why a worker that was not stopped has ended. Nothing, for one that has drained its queue. */
export interface WorkerEnding {
  dailyCap?: string;
  fault?: WorkerFault;
}

interface Served {
  project: ServedProject;
  source?: Promise<Source>;
  /** No job of it is taken before this time. */
  restsUntil: number;
  restMs: number;
  /** What has been said about its issues, so as to say it once. */
  leftOut: Set<string>;
  watchFailure?: string;
}

export class Worker {
  readonly #served: Served[];
  readonly #running = new Set<Promise<void>>();
  readonly #ending: WorkerEnding = {};
  #wake = new AbortController();
  /** A job that may be killing its workers runs alone, so that it takes no others with it. */
  #isAlone = false;
  #lastSaid: string | undefined;

  constructor(private readonly context: WorkerContext) {
    this.#served = context.projects.map((project) => ({
      project,
      restsUntil: 0,
      restMs: REST_MS.least,
      leftOut: new Set(),
    }));
    setMaxListeners(0, context.stopping);
  }

  /** Resolves once every job that it took has ended or been handed back. */
  async work(): Promise<WorkerEnding> {
    const { stopping } = this.context;
    const unlink = onAbort(stopping, () => this.#wake.abort());
    const finished = new AbortController();
    await this.#addIssueJobs(true);
    const watching = this.#keepWatching(finished.signal);
    try {
      for (let idleMs = IDLE_MS.least; !stopping.aborted; ) {
        this.#wake = new AbortController();
        const step = await this.#step().catch((error: unknown) => {
          if (!(error instanceof QueueError)) throw error;
          return this.#idleFor(`${error.message} Trying again until it answers.`);
        });
        if (step === "done") break;
        if (step === "idle") await wait(idleMs, this.#wake.signal);
        idleMs = step === "idle" ? Math.min(idleMs * 2, IDLE_MS.most) : IDLE_MS.least;
      }
    } finally {
      unlink();
      finished.abort();
      await Promise.all([...this.#running, watching]);
    }
    return this.#ending;
  }

  async #keepWatching(finished: AbortSignal): Promise<void> {
    const { drain, watch } = this.context;
    while (watch && !drain) {
      await wait(watch.everyMs, finished);
      if (finished.aborted) return;
      await this.#addIssueJobs(false);
    }
  }

  /** A first look that fails for every project throws, since a wrong token would go on failing all night. */
  async #addIssueJobs(isFirst: boolean): Promise<void> {
    const { report, stopping, watch } = this.context;
    if (!watch) return;
    const { addIssueJobs } = await import("./watch.js");
    let failures = 0;
    for (const served of this.#served) {
      try {
        await addIssueJobs(this.context, served.project, await this.#sourceOf(served), watch.label, served.leftOut);
        served.watchFailure = undefined;
      } catch (error) {
        if (stopping.aborted) return;
        if (isFirst && ++failures === this.#served.length) throw error;
        const text = `The issues of ${served.project.repository} could not be read: ${(error as Error).message}`;
        if (text !== served.watchFailure) report({ type: "notice", text });
        served.watchFailure = text;
      }
    }
  }

  async #step(): Promise<"took" | "idle" | "done"> {
    const { backend, concurrency, drain, limits, parkAfter } = this.context;
    const isBusy = this.#running.size > 0;
    if (this.#running.size >= concurrency || (this.#isAlone && isBusy)) return "idle";
    if (this.#served.every(({ restsUntil }) => restsUntil === Infinity)) return "done";
    const names = this.#served
      .filter(({ restsUntil }) => restsUntil <= performance.now())
      .map(({ project }) => project.name);
    const dailyCap = await dailyCapReached(backend, limits);
    const lease = dailyCap || names.length === 0 ? undefined : await backend.take(names);
    if (lease) {
      this.#isAlone = lease.deaths > 0 && lease.deaths === parkAfter - 1;
      if (this.#isAlone && this.#running.size > 0) await lease.release();
      else this.#start(lease);
      return "took";
    }
    this.#isAlone = false;
    if (drain && !isBusy) {
      if ((await backend.countOpen(names)) === 0) return "done";
      this.#ending.dailyCap = dailyCap;
      if (dailyCap) return "done";
    }
    return this.#idleFor(dailyCap && !drain ? `${dailyCap} Waiting for the next.` : undefined);
  }

  /** Says why, once. */
  #idleFor(text: string | undefined): "idle" {
    if (text && text !== this.#lastSaid) this.context.report({ type: "notice", text });
    this.#lastSaid = text;
    return "idle";
  }

  #start(lease: Lease): void {
    const running = this.#attempt(lease)
      .finally(keepAwake())
      // Its lease runs out, and the job goes to whoever is next.
      .catch((error: Error) => this.context.report({ type: "notice", text: `A job was dropped: ${error.message}` }))
      .finally(() => {
        this.#running.delete(running);
        this.#wake.abort();
      });
    this.#running.add(running);
  }

  async #attempt(lease: Lease): Promise<void> {
    const served = this.#served.find(({ project }) => project.name === lease.ticket?.project);
    if (!served) return lease.finish();
    const claim = await JobClaim.make(this.context, lease);
    if (!claim) return;
    try {
      await makeAttempt(this.context, claim, served.project, () => this.#sourceOf(served));
      served.restMs = REST_MS.least;
    } catch (error) {
      if (!(error instanceof WorkerFault)) throw error;
      this.#rest(served, error);
    } finally {
      claim.abandon();
    }
  }

  #sourceOf(served: Served): Promise<Source> {
    const { backend, clones, env, report } = this.context;
    served.source ??= openSource(served.project, clones, env).then(
      (source) =>
        sweep(source, backend).then(
          (kept) => {
            for (const folder of kept) report({ type: "notice", text: describeSetAside(folder) });
            return source;
          },
          () => source,
        ),
      (error: unknown) => {
        served.source = undefined;
        throw error;
      },
    );
    return served.source;
  }

  #rest(served: Served, fault: WorkerFault): void {
    const { drain, report, stopping } = this.context;
    if (served.restsUntil > performance.now() || stopping.aborted) return;
    const isForGood = drain || !fault.mayPass;
    const howLong = isForGood ? "from here on" : `for ${formatDuration(served.restMs)}`;
    report({ type: "notice", text: `Taking no jobs of ${served.project.repository} ${howLong}.` });
    if (isForGood) this.#ending.fault = fault;
    served.restsUntil = isForGood ? Infinity : performance.now() + served.restMs;
    served.restMs = Math.min(served.restMs * 2, REST_MS.most);
  }
}
