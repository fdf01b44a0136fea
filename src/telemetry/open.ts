import { setTimeout as sleep } from "node:timers/promises";
import { context, trace } from "@opentelemetry/api";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import manifest from "../../package.json" with { type: "json" };
import type { Env } from "../../providers/setup.js";
import type { Destination } from "./contract.js";
import { openExporter } from "./exporter.js";
import { readCollector, readParent, readResource, readSampler } from "./variables.js";

export { type Tracing, traceRun } from "./spans.js";

/** The longest that a collector can delay the end of a run is twice this. */
const FLUSH_TIMEOUT_MS = 2000;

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
