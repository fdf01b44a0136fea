// OpenTelemetry's standard variables, from the run's environment. The SDK would read the process's.
import { validateHeaderName, validateHeaderValue } from "node:http";
import { unescape as decodePercents } from "node:querystring";
import { type Context, ROOT_CONTEXT, trace } from "@opentelemetry/api";
import {
  AlwaysOffSampler,
  AlwaysOnSampler,
  ParentBasedSampler,
  type Sampler,
  TraceIdRatioBasedSampler,
} from "@opentelemetry/sdk-trace";
import { type Env, firstSet } from "../../providers/setup.js";

const USUAL_ENDPOINT = "http://localhost:4318";
const USUAL_TIMEOUT_MS = 10_000;
const LONGEST_TIMEOUT_MS = 600_000;

export interface Collector {
  url: URL;
  headers: Record<string, string>;
  isJson: boolean;
  isGzipped: boolean;
  timeoutMs: number;
}

/** Errors quote no address or header, since either may be a secret. */
export function readCollector(env: Env): Collector {
  const setting = (name: string) => firstSet(env, [`OTEL_EXPORTER_OTLP_TRACES_${name}`, `OTEL_EXPORTER_OTLP_${name}`]);
  const protocol = setting("PROTOCOL");
  if (protocol && !/^http\/(?:protobuf|json)$/i.test(protocol.value))
    throw new Error(
      `Set ${protocol.name} to http/protobuf or http/json, and use the collector's HTTP port, usually 4318.`,
    );

  const { name = "", value = USUAL_ENDPOINT } = setting("ENDPOINT") ?? {};
  if (!/^https?:\/\//i.test(value) || !URL.canParse(value))
    throw new Error(`${name} must be an http:// or https:// URL.`);
  const url = new URL(value);
  if (!name.includes("TRACES")) url.pathname = url.pathname.replace(/\/?$/, "/v1/traces");

  const headers = { ...readPairs(env.OTEL_EXPORTER_OTLP_HEADERS), ...readPairs(env.OTEL_EXPORTER_OTLP_TRACES_HEADERS) };
  try {
    for (const [header, text] of Object.entries(headers)) {
      validateHeaderName(header);
      validateHeaderValue(header, text);
    }
  } catch {
    throw new Error(`${setting("HEADERS")?.name} must be NAME=VALUE pairs with commas between, and no line break.`);
  }
  const timeoutMs = Number(setting("TIMEOUT")?.value);
  return {
    url,
    headers,
    isJson: /json/i.test(protocol?.value ?? ""),
    isGzipped: /^gzip$/i.test(setting("COMPRESSION")?.value ?? ""),
    timeoutMs: timeoutMs > 0 ? Math.min(Math.ceil(timeoutMs), LONGEST_TIMEOUT_MS) : USUAL_TIMEOUT_MS,
  };
}

export function readResource(env: Env): Record<string, string> {
  const attributes = readPairs(env.OTEL_RESOURCE_ATTRIBUTES);
  return { ...attributes, "service.name": env.OTEL_SERVICE_NAME?.trim() || attributes["service.name"] || "agentloop" };
}

export function readSampler(env: Env): Sampler {
  const name = env.OTEL_TRACES_SAMPLER?.trim().toLowerCase() || "parentbased_always_on";
  const ratio = Number(env.OTEL_TRACES_SAMPLER_ARG?.trim() || 1);
  let root: Sampler = name.endsWith("always_off") ? new AlwaysOffSampler() : new AlwaysOnSampler();
  if (name.endsWith("traceidratio") && ratio >= 0 && ratio <= 1) root = new TraceIdRatioBasedSampler(ratio);
  return name.startsWith("parentbased_") ? new ParentBasedSampler({ root }) : root;
}

/** The span of the program that started this one, such as a CI job. One that is malformed starts a new trace. */
export function readParent(env: Env): Context {
  const parent = /^00-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})$/.exec(env.TRACEPARENT?.trim() ?? "");
  if (!parent) return ROOT_CONTEXT;
  const [, traceId = "", spanId = "", flags = ""] = parent;
  return trace.setSpanContext(ROOT_CONTEXT, {
    traceId,
    spanId,
    traceFlags: Number.parseInt(flags, 16),
    isRemote: true,
  });
}

function readPairs(text = ""): Record<string, string> {
  const pairs = text.split(",").flatMap((pair) => {
    const at = pair.indexOf("=");
    return at > 0 ? [[pair.slice(0, at), pair.slice(at + 1)].map((part) => decodePercents(part.trim()))] : [];
  });
  return Object.fromEntries(pairs);
}
