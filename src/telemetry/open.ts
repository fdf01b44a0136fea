import { setTimeout as sleep } from "node:timers/promises";
import { context, trace } from "@opentelemetry/api";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import manifest from "../../package.json" with { type: "json" };
import type { Env } from "../../providers/setup.js";
import type { JournalEvent } from "../journal/events.js";
import type { RunState } from "../journal/state.js";
import type { Destination } from "./contract.js";
import { openExporter } from "./exporter.js";
import { startTrace } from "./spans.js";
import { readCollector, readParent, readResource, readSampler } from "./variables.js";

/** The longest that a collector can delay the end of a run is twice this. */
const FLUSH_TIMEOUT_MS = 2000;

export interface Tracing {
  /** To be handed each event, with the state after it. */
  onEvent(event: JournalEvent, state: RunState): void;
  /** For the runs that this one starts. */
  inner: Destination;
  /** Call before the result, so that a failure can still be told. */
  flush(): Promise<void>;
  close(): Promise<void>;
}

/** The provider that the embedding program has registered. It does its own sending. */
export function toHost(): Destination {
  return { tracer: trace.getTracer("agentloop", manifest.version), outer: context.active() };
}

/** A provider of this run's own. Nothing global is touched. */
export async function toCollector(env: Env): Promise<Destination> {
  const collector = readCollector(env);
  const exporter = await openExporter(collector, env);
  const processor = new BatchSpanProcessor({ exporter, exportTimeoutMillis: 2 * collector.timeoutMs });
  const resource = resourceFromAttributes({ "service.version": manifest.version, ...readResource(env) });
  const provider = new TracerProvider({ resource, sampler: readSampler(env), spanProcessors: [processor] });
  const send = (): Promise<unknown> =>
    Promise.race([
      Promise.allSettled([processor.forceFlush(), exporter.forceFlush()]),
      sleep(FLUSH_TIMEOUT_MS, undefined, { ref: false }),
    ]);
  return {
    tracer: provider.getTracer("agentloop", manifest.version),
    outer: readParent(env),
    async flush() {
      await send();
      if (exporter.failure)
        throw new Error(`Spans were not delivered: ${exporter.failure}. Check the OTEL_EXPORTER_OTLP variables.`);
    },
    async close() {
      await send();
      await exporter.shutdown();
      await provider.shutdown();
    },
  };
}

/** `warn` is told when spans were lost. */
export function traceRun(
  destination: Destination,
  state: RunState,
  mask: (text: string) => string,
  warn: (text: string) => void,
): Tracing {
  const { abandon, add, context } = startTrace(destination, state, mask);
  return {
    onEvent(event, after) {
      try {
        add(event, after);
      } catch {
        // The embedding program's span processors run in here, and must not fail the run.
      }
    },
    inner: { tracer: destination.tracer, outer: context },
    flush: async () => destination.flush?.().catch((error: Error) => warn(error.message)),
    async close() {
      abandon();
      await destination.close?.();
    },
  };
}
