import { expect, onTestFinished, test, vi } from "vitest";
import { explain } from "../../providers/failures/explain.js";
import { ServiceError } from "../../providers/failures/service-error.js";
import { ask, KEY, open, serve } from "./support.js";
import { event, stream, TARGETS, WIRES } from "./wires.js";

const where = {
  choice: { provider: "ollama", model: "m", baseUrl: "http://127.0.0.1:1/v1", apiKey: KEY },
  env: {},
  sent: true,
};
const read = (status, body, headers) => explain(new ServiceError(body, status, headers), where);

test.for([
  [400, { error: { message: "library/gemma does not support tools" } }, "bad_request", "tools_unsupported"],
  [500, { error: { message: "tools param requires --jinja flag" } }, "bad_request", "tools_unsupported"],
  [
    400,
    { object: "error", message: '"auto" tool choice requires --enable-auto-tool-choice' },
    "bad_request",
    "tools_unsupported",
  ],
  [404, { error: { message: "No endpoints found that support tool use." } }, "bad_request", "tools_unsupported"],
  [400, { error: { message: "Function calling is not enabled for this model" } }, "bad_request", "tools_unsupported"],
  [400, { error: { message: "Unsupported parameter: 'tools[0].strict'" } }, "bad_request"],
  [400, { error: { code: "tool_use_failed", failed_generation: "invalid api key" } }, "bad_request", "malformed_call"],
  [500, { error: "error parsing tool call: raw='x'" }, "bad_request", "malformed_call"],
  [429, { message: "Tokens per minute limit exceeded", code: "token_quota_exceeded" }, "rate_limit"],
  [402, { error: { message: "Pay up" } }, "quota"],
  [429, { error: { message: "Stop", details: { error_code: "enforced_spend_limit_reached" } } }, "quota"],
  [429, { error: { message: "Rate limit exceeded: free-models-per-day" } }, "quota"],
  [
    429,
    { error: { message: "Request too large for m on tokens per min: Limit 100, Requested 900" } },
    "context_overflow",
  ],
  [429, { error: { message: "Too many tokens for your context size tier. Rate limited." } }, "rate_limit"],
  [500, { error: { message: "the request exceeds the available context size" } }, "context_overflow"],
  [400, { error: { message: "Provider returned error", metadata: { raw: "prompt is too long" } } }, "context_overflow"],
  [400, [{ error: { message: "API key not valid." } }], "auth"],
  [403, "Forbidden", "auth"],
  [403, { reason: "NOT_ENOUGH_BALANCE", message: "Not enough balance" }, "quota"],
  [429, { error: { message: "Account balance exhausted" } }, "quota"],
  [403, { error: { type: "safety_check_failed" } }, "bad_request"],
  [400, { error: { code: "1261", message: "Prompt exceeds max length" } }, "context_overflow"],
  [403, { error: { message: "Budget limit exceeded" } }, "quota"],
  [403, { error: { message: "m requires moderation, and your input was flagged" } }, "bad_request"],
  [429, { error: "you have reached your weekly usage limit" }, "quota"],
  [429, { error: "you have reached your session usage limit, please wait" }, "rate_limit"],
  [429, { error: { code: "organization_usage_limit_exceeded" } }, "quota"],
  [undefined, { code: "credit_balance_exhausted" }, "quota"],
  [undefined, { code: "bio_policy" }, "bad_request"],
  [undefined, { code: "data_residency_mismatch" }, "bad_request"],
  [undefined, { code: "invalid_base64_image" }, "bad_request"],
  [400, { error: { message: "Failed", metadata: { error_type: "context_length_exceeded" } } }, "context_overflow"],
  [404, { error: 'model "m" not found, try pulling it first' }, "not_found"],
  [422, { detail: [{ loc: ["body"], msg: "Field required" }] }, "bad_request"],
  [408, "", "timeout"],
  [502, "<html><title>Bad gateway</title></html>", "server"],
  [503, { error: { message: "Loading model" } }, "overloaded"],
  [200, { error: { code: 429, message: "Busy" } }, "rate_limit"],
  [undefined, { type: "error", error: { type: "api_error", message: "Internal" } }, "server"],
  [undefined, null, "server"],
])("%s %j is %s", ([status, body, kind, problem]) => {
  expect(read(status, body)).toMatchObject({ kind, problem });
});

test.for([
  [{ "retry-after": "1", "retry-after-ms": "0" }, "", 1000],
  [{ "retry-after": "1", "retry-after-ms": "250" }, "", 250],
  [{ "retry-after": "Thu, 01 Jan 2026 00:01:00 GMT" }, "", 60_000],
  [{ "retry-after": "soon" }, "", undefined],
  [{}, "Please try again in 1m26.5s.", 86_500],
  [{}, "Please try again in 120ms.", 120],
  [{}, "Please retry after 6 seconds.", 6000],
])("the delay in %j %s is %s", ([headers, message, delay]) => {
  vi.setSystemTime("2026-01-01T00:00:00Z");
  onTestFinished(() => void vi.useRealTimers());
  expect(read(429, { error: { message } }, headers).retryAfterMs).toBe(delay);
});

test.for([
  [{ message: "exceeds the available context size", n_ctx: 4096, n_prompt_tokens: 5000 }, 4096, 5000],
  ["maximum context length is 4,096 tokens. However, your messages resulted in 5000 tokens", 4096, 5000],
  ["too large: maximum context length is 4096 tokens and your request has 5000 input tokens", 4096, 5000],
  [
    "'max_tokens' is too large: 900. The maximum context length is 4096 tokens, with 3500 input tokens",
    4096,
    3500,
    900,
  ],
  ["maximum context length is 4096 tokens; 900 output tokens and at least 3197 input tokens", 4096, 3197, 900],
  ["Trying to keep the first 5000 tokens, but loaded with context length of only 4096 tokens", 4096, 5000],
  ["greater than the context length (n_keep: 5000>= n_ctx: 4096)", 4096, 5000],
  ["The input (5000 tokens) is longer than the model's context length (4096 tokens)", 4096, 5000],
  ["Input length (5000 tokens) exceeds the maximum allowed length (4096 tokens)", 4096, 5000],
  ["Input length 5000 exceeds context length 4096", 4096, 5000],
  ["`inputs` must have less than 4096 tokens. Given: 5000", 4096, 5000],
  [
    "`inputs` tokens + `max_new_tokens` must be <= 4096. Given: 3500 `inputs` tokens and 900 `max_new_tokens`",
    4096,
    3500,
    900,
  ],
  ["input length and `max_tokens` exceed context limit: 3500 + 900 > 4096, decrease it", 4096, 3500, 900],
  ["The input token count (5000) exceeds the maximum number of tokens allowed (4096)", 4096, 5000],
  ["maximum prompt length is 4096 but the request contains 5000 tokens", 4096, 5000],
  ["exceeds the context window of 128k"],
  ["Request too large on tokens per min (TPM): Limit 4096, Requested 5000"],
])("the sizes in %j are read", ([said, window, prompt, output]) => {
  const error = typeof said === "string" ? { message: said } : said;
  expect(read(400, { error }).sizes).toEqual({ window, prompt, output });
});

test("a server's word that waiting will help is taken, whatever the status", () => {
  const held = { error: { message: "Add credits", metadata: { limit_source: "openrouter_in_flight_budget" } } };
  expect(read(402, held, { "retry-after": "5" })).toMatchObject({ kind: "rate_limit", retryAfterMs: 5000 });
  expect(read(402, held).kind).toBe("quota");
  expect(read(400, "Not now", { "x-should-retry": "true" }).retryable).toBe(true);
});

test.for([
  "Invalid 'tools': array too long. Expected an array with maximum length 128",
  "tools.14.custom.input_schema: JSON schema is invalid",
  "The specified schema produces a constraint that has too many states for serving.",
])("the fix for %j is to leave tools out", (message) => {
  expect(read(400, { error: { message } }).message).toContain("--disallowed-tools");
});

test("a message is one short line, and holds no part of the key wherever it is cut", () => {
  for (const padding of [490, 3990]) {
    const { message } = read(400, `x${" ".repeat(padding)}${KEY} ${"long\n".repeat(200_000)}`);
    expect(message).not.toMatch(/dummy|\n/);
    expect(message.length).toBeLessThan(600);
  }
});

test("an unknown host is unreachable", () => {
  const error = explain(Object.assign(new Error("getaddrinfo"), { code: "ENOTFOUND" }), where);
  expect(error).toMatchObject({ kind: "network", problem: "unreachable" });
});

test.for(TARGETS.slice(0, 3))("$provider says when the address is no model API", async ({ provider, model }) => {
  const elsewhere = await serve("");
  const page = { headers: { "content-type": "text/html" }, body: "<html><title>Sign in</title>" };
  const { url } = await serve(page, { status: 307, headers: { location: elsewhere.url }, body: "" });
  const connection = open({ provider, model, baseUrl: url });
  for (const detail of ["Sign in", `redirect to ${elsewhere.url}`]) {
    const { error } = await ask(connection);
    expect([error.retryable, error.problem]).toEqual([false, detail === "Sign in" ? "unreachable" : undefined]);
    expect(error.message).toContain(`${detail}). Check --base-url`);
  }
  expect(elsewhere.requests).toEqual([]);
});

test("Gemini's malformed call and blocked prompt keep their usage", async () => {
  const blocked = event({ promptFeedback: { blockReason: "OTHER" }, usageMetadata: { promptTokenCount: 8 } });
  const { url } = await serve(stream("gemini", {}).replace("STOP", "MALFORMED_FUNCTION_CALL"), blocked);
  const connection = open({ provider: "gemini", model: "gemini-3.8-flash", baseUrl: url });
  expect((await ask(connection)).error).toMatchObject({
    kind: "bad_request",
    problem: "malformed_call",
    usage: { output: 50 },
  });
  expect(await ask(connection)).toMatchObject({ stop: "refusal", usage: { input: 8 } });
});

test("a broken stream says what it cost", async () => {
  const { url } = await serve(WIRES.anthropic.events({ text: "Hello" })[0]);
  const { error } = await ask(open({ provider: "anthropic", model: "m", baseUrl: url }));
  expect(error).toMatchObject({ kind: "network", usage: { input: 100, cacheRead: 900 } });
});
