import { setTimeout as sleep } from "node:timers/promises";
import { type Context, context, type Tracer, trace } from "@opentelemetry/api";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import manifest from "../../package.json" with { type: "json" };
import type { Env } from "../../providers/setup.js";
import type { JournalEvent } from "../journal/events.js";
import type { Recorder } from "../journal/recorder.js";
import { openExporter } from "./exporter.js";
import { RunSpans } from "./spans.js";
import { readCollector, readParent, readResource, readSampler } from "./variables.js";

/** The longest that a collector can delay the end of a run is twice this. */
const LAST_WORDS_MS = 2000;

/** Where a run's spans go, and the span that they are under. */
export interface Destination {
  tracer: Tracer;
  outer: Context;
  /** Sends what has ended. It rejects, with words for the user, when spans were lost. */
  flush?(): Promise<void>;
  close?(): Promise<void>;
}

export interface Tracing {
  onEvent(event: JournalEvent): void;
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
      sleep(LAST_WORDS_MS, undefined, { ref: false }),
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

export function traceRun(destination: Destination, recorder: Recorder, mask: (text: string) => string): Tracing {
  const { tracer, outer } = destination;
  const spans = new RunSpans(
    tracer,
    outer,
    { id: recorder.state.runId, providerId: recorder.state.spec.providerId },
    mask,
  );
  const onEvent = (event: JournalEvent): void => {
    try {
      spans.apply(event);
    } catch {
      // The embedding program's span processors run in here, and must not fail the run.
    }
  };
  return {
    onEvent,
    inner: { tracer, outer: spans.contextAt("") },
    async flush() {
      await destination.flush?.().catch((error: Error) => recorder.emit("", { type: "notice", text: error.message }));
    },
    async close() {
      spans.abandon();
      await destination.close?.();
    },
  };
}
