import type { Environment } from "../workspace/contract.js";
import type { Claimant } from "./claim.js";
import type { FleetLimits } from "./fleet.js";
import type { AttemptOutcome } from "./history.js";
import type { ServedProject } from "./project.js";

export type JobEvent =
  | { type: "job.added"; title: string }
  | { type: "job.started"; title: string; branch: string; resumesAfter?: number }
  | { type: "job.notice"; text: string }
  | { type: "job.handedBack"; why: string }
  /** It was cancelled, or went to another worker. */
  | { type: "job.lost" }
  | ({ type: "job.ended"; again: boolean } & AttemptOutcome);

export type WorkerEvent = (JobEvent & { jobId: string; attempt: number }) | { type: "notice"; text: string };

/** Everything that one worker process was started with. */
export interface WorkerContext extends Claimant {
  projects: readonly ServedProject[];
  limits: FleetLimits;
  concurrency: number;
  /** An attempt is parked once this many workers have died with it. */
  parkAfter: number;
  drain: boolean;
  /** The folder for clones of projects that are given by URL. */
  clones: string;
  env: Environment;
  /** The label of the issues that become jobs. */
  watch?: { label: string; everyMs: number };
  /** Hides the worker's secrets in what it writes to the queue. */
  mask(text: string): string;
  report(event: WorkerEvent): void;
}
