import type { Recorder } from "../journal/recorder.js";
import type { Resources } from "../options/validate.js";
import type { Tracing } from "../telemetry/open.js";
import type { Session } from "./launch.js";

/** Where every copy of `@opentelemetry/api` keeps what a program has registered. */
const REGISTERED = Symbol.for("opentelemetry.js.api.1");

/** Has the run's events sent as spans, if anyone asks for them. Only then is the code for it loaded. */
export async function arrangeTracing(
  session: Session,
  { env, spansTo }: Resources,
  recorder: Recorder,
  mask: (text: string) => string,
): Promise<Tracing | undefined> {
  const hasHost = Reflect.get(globalThis, REGISTERED)?.trace !== undefined;
  if (/^\s*true\s*$/i.test(env.OTEL_SDK_DISABLED ?? "") || !(hasHost || namesCollector(env))) return undefined;
  const warn = (text: string): void => recorder.emit("", { type: "notice", text });
  try {
    const { toCollector, toHost, traceRun } = await import("../telemetry/open.js");
    const tracing = traceRun(spansTo ?? (hasHost ? toHost() : await toCollector(env)), recorder.state, mask, warn);
    session.hooks.add(tracing);
    session.defer(tracing.close);
    return tracing;
  } catch (error) {
    warn(`No spans are sent. ${(error as Error).message}`);
    return undefined;
  }
}

function namesCollector(env: Resources["env"]): boolean {
  if (env.OTEL_TRACES_EXPORTER?.trim()) return /\botlp\b/i.test(env.OTEL_TRACES_EXPORTER);
  return Boolean(env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT?.trim() || env.OTEL_EXPORTER_OTLP_ENDPOINT?.trim());
}
