import type { Context, Tracer } from "@opentelemetry/api";

/** Where a run's spans go, and the span that they are under. */
export interface Destination {
  tracer: Tracer;
  outer: Context;
  /** Sends what has ended. It rejects, with words for the user, when spans were lost. */
  flush?(): Promise<void>;
  close?(): Promise<void>;
}
