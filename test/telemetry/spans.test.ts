import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import { expect, onTestFinished, test } from "vitest";
import { ProviderError } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { listen } from "../providers/support.js";
import { user } from "../support/cli.js";
import { cleanEnv } from "../support/folders.js";
import { calling, shell, write } from "../support/process.mjs";
import { repository } from "../support/repository.js";
import { play } from "../support/runs.js";

/** Answers with each status in turn, and then with the last. */
async function collector(...statuses) {
  const received = [];
  const server = createServer(async (request, response) => {
    const status = (statuses.length > 1 ? statuses.shift() : statuses[0]) ?? 200;
    received.push({ status, path: request.url, headers: request.headers, body: await buffer(request) });
    if (status) response.writeHead(status).end();
  });
  return { received, url: (await listen(server)).url };
}

function registerProvider() {
  const exporter = new InMemorySpanExporter();
  trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] }));
  onTestFinished(() => trace.disable());
  const spans = () => exporter.getFinishedSpans();
  const pathOf = (span) => {
    const parent = spans().find((each) => each.spanContext().spanId === span.parentSpanContext?.spanId);
    return parent ? `${pathOf(parent)} > ${span.name}` : span.name;
  };
  return { spans, paths: () => spans().map(pathOf) };
}

test("a program that has registered a provider gets a tree of spans, without content", async () => {
  const { spans, paths } = registerProvider();
  const usage = { input: 10, cacheRead: 20, cacheWrite: 30, output: 5 };
  const calls = [write("a.txt", "private words"), shell("true"), { name: "read_file", input: { path: "none" } }];
  const script = [new ProviderError("Busy.", { kind: "overloaded" }), { calls, usage }, "private words\nDONE"];
  const { result } = await play(script, { checks: ["test -f a.txt"], disallowedTools: "Bash(true)" });

  const iteration = "invoke_agent agentloop > step main > iteration";
  expect(paths()).toEqual(expect.arrayContaining([`${iteration} > execute_tool write_file`, `${iteration} > check`]));
  const [failed, answered] = spans().filter(({ kind }) => kind === SpanKind.CLIENT);
  expect(failed).toMatchObject({ status: { code: SpanStatusCode.ERROR }, attributes: { "error.type": "overloaded" } });
  expect(answered.attributes).toMatchObject({
    "gen_ai.operation.name": "chat",
    "gen_ai.conversation.id": result.runId,
    "gen_ai.usage.input_tokens": 60,
    "gen_ai.usage.cache_read.input_tokens": 20,
    "gen_ai.usage.output_tokens": 5,
    "gen_ai.response.finish_reasons": ["tool_call"],
  });
  const tools = spans().filter(({ name }) => name.startsWith("execute_tool"));
  expect(tools.map(({ attributes }) => attributes["error.type"])).toEqual([undefined, "refused", "tool_error"]);
  expect(spans().at(-1).attributes).toMatchObject({ "agentloop.status": "completed", "agentloop.verified": true });
  expect(JSON.stringify(spans().map(({ attributes, status }) => [attributes, status]))).not.toContain("private");
});

test("a request that is cancelled still gets its span", async () => {
  const { spans } = registerProvider();
  const controller = new AbortController();
  const provider = { id: "gemini/some/model", generate: () => new Promise(() => controller.abort()) };
  await play(["unused"], { provider, signal: controller.signal });
  expect(spans().map(({ name }) => name)).toEqual([
    "generate_content some/model",
    "iteration",
    "step main",
    "invoke_agent agentloop",
  ]);
  expect(spans()[0].attributes).toMatchObject({ "gen_ai.provider.name": "gcp.gemini", "error.type": "interrupted" });
});

test("the runs of a race are inside its trace", async () => {
  const { paths } = registerProvider();
  const race = ["a/1", "b/2"].map((id) => ({ ...scriptedProvider([calling(write("a.txt", id)), "DONE"]), id }));
  const { result } = await play(["unused"], {
    cwd: repository(),
    provider: undefined,
    race,
    checks: ["test -f a.txt"],
  });
  expect(result.status).toBe("completed");
  expect(paths().filter((path) => path === "invoke_agent agentloop > invoke_agent agentloop")).toHaveLength(2);
});

test("the usual variables send spans to a collector, which may be busy at first", async () => {
  const { received, url } = await collector(503, 200);
  const [traceId, parentSpanId] = ["ab".repeat(16), "cd".repeat(8)];
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: `${url}/base/`,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    OTEL_EXPORTER_OTLP_COMPRESSION: "gzip",
    OTEL_EXPORTER_OTLP_HEADERS: "authorization=Basic%20ZHVtbXk=, x-team=a",
    OTEL_SERVICE_NAME: "nightly",
    TRACEPARENT: `00-${traceId}-${parentSpanId}-01`,
  };
  const { code, stderr } = await (await user(["DONE"], { env })).run("-p", "x");
  expect([code, stderr.includes("Spans")]).toEqual([0, false]);
  expect(received[0]).toMatchObject({
    path: "/base/v1/traces",
    headers: { authorization: "Basic ZHVtbXk=", "x-team": "a" },
  });
  const batches = received.slice(1).flatMap(({ body }) => JSON.parse(gunzipSync(body)).resourceSpans);
  expect(batches[0].resource.attributes).toContainEqual({ key: "service.name", value: { stringValue: "nightly" } });
  const spans = batches.flatMap(({ scopeSpans }) => scopeSpans[0].spans);
  expect(spans).toHaveLength(4);
  expect(spans.at(-1)).toMatchObject({ name: "invoke_agent agentloop", traceId, parentSpanId });
});

test.for([
  [{}, 401, "answered with HTTP 401"],
  [{ OTEL_EXPORTER_OTLP_TIMEOUT: "300" }, 0, "gave no answer"],
  [{ OTEL_EXPORTER_OTLP_PROTOCOL: "grpc" }, 200, "to http/protobuf or http/json"],
  [{ OTEL_EXPORTER_OTLP_HEADERS: "a=b%0Ac" }, 200, "no line break"],
])("with %j and a collector that answers %i, the run completes and says: %s", async ([variables, status, words]) => {
  const { url } = await collector(status);
  const { result, of } = await play(["DONE"], {
    env: cleanEnv({ OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: url, ...variables }),
  });
  expect([result.status, of("notice").map(({ text }) => text)]).toEqual([
    "completed",
    [expect.stringContaining(words)],
  ]);
});

test.for([
  [{}, ["application/x-protobuf"]],
  [{ OTEL_SDK_DISABLED: "TRUE" }, []],
  [{ OTEL_TRACES_EXPORTER: "none" }, []],
  [{ OTEL_TRACES_SAMPLER: "parentbased_traceidratio", OTEL_TRACES_SAMPLER_ARG: "0" }, []],
])("with %j the collector gets %j", async ([variables, types]) => {
  const { received, url } = await collector();
  await play(["DONE"], { env: cleanEnv({ OTEL_EXPORTER_OTLP_ENDPOINT: url, ...variables }) });
  expect([...new Set(received.map(({ headers }) => headers["content-type"]))]).toEqual(types);
});
