// The one place where the real addresses are used. msw answers in this process, and no socket can be opened.
import { once } from "node:events";
import { createServer } from "node:http";
import { Socket } from "node:net";
import { HttpResponse, http, passthrough } from "msw";
import { setupServer } from "msw/node";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { chooseModel, connect } from "../../providers/index.js";
import { SERVICES } from "../../providers/services.js";
import { ask, KEY } from "./support.js";
import { stream } from "./wires.js";

const BEARER = { authorization: `Bearer ${KEY}` };
const OPENAI_AGENT = { "user-agent": expect.stringMatching(/\/JS \d/) };
const CREDENTIALS = ["authorization", "x-api-key", "x-goog-api-key", "api-key", "cookie"];

const ANTHROPIC_ERRORS = [
  [401, "authentication_error", "invalid x-api-key", "auth"],
  [400, "invalid_request_error", "Your credit balance is too low", "quota"],
  [400, "invalid_request_error", "prompt is too long: 210000 tokens > 200000 maximum", "context_overflow"],
  [404, "not_found_error", "model: m", "not_found"],
  [429, "rate_limit_error", "Slow down", "rate_limit"],
  [529, "overloaded_error", "Overloaded", "overloaded"],
].map(([status, type, message, kind]) => ({ status, kind, body: { type: "error", error: { type, message } } }));

const GEMINI_ERRORS = [
  [400, "INVALID_ARGUMENT", "API key not valid. Please pass a valid API key.", "auth"],
  [400, "INVALID_ARGUMENT", "The input token count (9) exceeds the maximum (8).", "context_overflow"],
  [404, "NOT_FOUND", "models/m is not found", "not_found"],
  [429, "RESOURCE_EXHAUSTED", "Slow down", "rate_limit"],
  [503, "UNAVAILABLE", "The model is overloaded.", "overloaded"],
].map(([code, status, message, kind]) => ({ status: code, kind, body: { error: { code, status, message } } }));

const OPENAI_ERRORS = [
  [401, "invalid_api_key", `Incorrect API key provided: ${KEY}`, "auth"],
  [429, "insufficient_quota", "Check your plan", "quota"],
  [400, "context_length_exceeded", "Too many tokens", "context_overflow"],
  [404, "model_not_found", "There is no such thing", "not_found"],
  [429, "rate_limit_exceeded", "Slow down", "rate_limit"],
  [500, null, "Sorry", "server"],
].map(([status, code, message, kind]) => ({ status, kind, body: { error: { code, message } } }));

const CASES = [
  {
    provider: "anthropic",
    wire: "anthropic",
    env: { ANTHROPIC_API_KEY: KEY },
    url: "https://api.anthropic.com/v1/messages",
    headers: { ...BEARER, "anthropic-version": "2026-10-21" },
    errors: ANTHROPIC_ERRORS,
  },
  {
    provider: "gemini",
    wire: "gemini",
    env: { GEMINI_API_KEY: KEY },
    url: "https://generativelanguage.googleapis.com/v1beta/models/m:streamGenerateContent?alt=sse",
    headers: { "x-goog-api-key": KEY },
    errors: GEMINI_ERRORS,
  },
  {
    provider: "openai",
    wire: "responses",
    env: { OPENAI_API_KEY: KEY },
    url: "https://api.openai.com/v1/responses",
    headers: { ...BEARER, ...OPENAI_AGENT },
  },
  {
    provider: "copilot",
    env: { COPILOT_GITHUB_TOKEN: KEY },
    url: "https://api.githubcopilot.com/chat/completions",
    headers: { ...BEARER, "user-agent": "agentloop", "x-initiator": "user" },
  },
  {
    provider: "copilot",
    model: "gpt-6.1-sol",
    wire: "responses",
    env: { GH_TOKEN: KEY },
    url: "https://api.githubcopilot.com/responses",
    headers: { ...BEARER, "user-agent": "agentloop", "x-initiator": "user" },
  },
  {
    provider: "openrouter",
    env: { OPENROUTER_API_KEY: KEY },
    url: "https://openrouter.ai/api/v1/chat/completions",
    headers: { ...BEARER, "x-title": "agentloop" },
  },
  { provider: "ollama", env: { OPENAI_API_KEY: KEY }, url: "http://127.0.0.1:11434/v1/chat/completions", headers: {} },
  {
    provider: "openai-compatible",
    env: { OPENAI_API_KEY: KEY, OPENAI_BASE_URL: "https://models.invalid/v1" },
    url: "https://models.invalid/v1/chat/completions",
    headers: BEARER,
  },
  ...[
    ["m", "https://bedrock-runtime.eu-west-1.amazonaws.com/model/m/invoke-with-response-stream"],
    ["anthropic.claude-opus-5", "https://bedrock-mantle.eu-west-1.api.aws/anthropic/v1/messages"],
  ].map(([model, url]) => ({
    ...{ provider: "bedrock", model, url, wire: "anthropic", headers: BEARER, errors: ANTHROPIC_ERRORS },
    env: { AWS_BEARER_TOKEN_BEDROCK: KEY, AWS_REGION: "eu-west-1" },
  })),
  {
    provider: "vertex",
    model: "claude-opus-5",
    wire: "anthropic",
    env: { CLOUDSDK_AUTH_ACCESS_TOKEN: KEY, CLOUD_ML_REGION: "eu", ANTHROPIC_VERTEX_PROJECT_ID: "p" },
    url: "https://aiplatform.eu.rep.googleapis.com/v1/projects/p/locations/eu/publishers/anthropic/models/claude-opus-5:streamRawPredict",
    headers: BEARER,
    errors: ANTHROPIC_ERRORS,
  },
  {
    provider: "vertex",
    wire: "gemini",
    env: { CLOUDSDK_AUTH_ACCESS_TOKEN: KEY, GOOGLE_CLOUD_LOCATION: "global", GOOGLE_CLOUD_PROJECT: "p" },
    url: "https://aiplatform.googleapis.com/v1beta1/projects/p/locations/global/publishers/google/models/m:streamGenerateContent?alt=sse",
    headers: BEARER,
    errors: GEMINI_ERRORS,
  },
  {
    provider: "azure",
    wire: "responses",
    env: { AZURE_OPENAI_API_KEY: KEY, AZURE_OPENAI_ENDPOINT: "https://models.invalid/" },
    url: "https://models.invalid/openai/v1/responses?api-version=v1",
    headers: { "api-key": KEY },
  },
  {
    provider: "azure",
    wire: "anthropic",
    env: { ANTHROPIC_FOUNDRY_API_KEY: KEY, ANTHROPIC_FOUNDRY_RESOURCE: "example" },
    url: "https://example.services.ai.azure.com/anthropic/v1/messages",
    headers: { "x-api-key": KEY, "anthropic-version": "2026-10-21" },
    errors: ANTHROPIC_ERRORS,
  },
];

const mocks = setupServer();

async function askOnce({ provider, model = "m", env, baseUrl }) {
  const connection = connect({ provider, model, baseUrl }, { env, cacheKey: "run-1" });
  return ask(connection).finally(() => connection.close());
}

/** Answers at this address alone, and gives the requests that came. */
function answerAt(url, respond) {
  const requests = [];
  const note = ({ request }) => {
    requests.push({ url: request.url, headers: Object.fromEntries(request.headers) });
    return respond();
  };
  mocks.use(http.post(({ request }) => request.url === url, note));
  return requests;
}

// If this fails, no test runs. So both barriers are proven on a server of our own before a real address is named.
beforeAll(async () => {
  let connections = 0;
  const server = createServer((_, response) => response.writeHead(401).end()).on("connection", () => connections++);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const ownServer = (scheme) => ({
    provider: "openai-compatible",
    env: {},
    baseUrl: `${scheme}://127.0.0.1:${server.address().port}`,
  });
  try {
    expect([(await askOnce(ownServer("http"))).error.kind, connections]).toEqual(["auth", 1]);

    vi.spyOn(Socket.prototype, "connect").mockImplementation(function () {
      // Writes wait, as they do for a real connection.
      this.connecting = true;
      setImmediate(() => this.destroy(new Error("Sockets are disabled")));
      return this;
    });
    for (const scheme of ["http", "https"])
      expect((await askOnce(ownServer(scheme))).error.message).toContain("Sockets are disabled");

    mocks.listen({ onUnhandledRequest: "error" });
    const printed = vi.spyOn(console, "error").mockImplementation(() => {});
    for (const scheme of ["http", "https"])
      expect((await askOnce(ownServer(scheme))).error.message).toContain(
        'Cannot bypass a request when using the "error"',
      );
    printed.mockRestore();

    mocks.use(http.all("*", passthrough));
    for (const scheme of ["http", "https"])
      expect((await askOnce(ownServer(scheme))).error.message).toContain("Sockets are disabled");
    mocks.resetHandlers();
    expect(connections).toBe(1);
  } finally {
    server.close();
  }
});
afterEach(() => mocks.resetHandlers());
afterAll(() => {
  mocks.close();
  vi.restoreAllMocks();
});

test("every provider is listed here", () => {
  // It takes no key, and chatgpt.test.ts holds its address, headers and errors.
  const withKeys = Object.keys(SERVICES).filter((name) => name !== "chatgpt");
  expect([...new Set(CASES.map(({ provider }) => provider))]).toEqual(withKeys);
});

test("openai-compatible has no default address", () => {
  expect(() => chooseModel({ provider: "openai-compatible", model: "m" }, {})).toThrow("needs the server's address");
});

describe.for(CASES)("$provider at $url", (each) => {
  const { url, headers, wire = "chat", errors = OPENAI_ERRORS } = each;

  test("sends these headers, and no other credential", async () => {
    const events = { headers: { "content-type": "text/event-stream" } };
    const requests = answerAt(url, () => new HttpResponse(stream(wire, { text: "Hello there." }), events));
    expect(await askOnce(each)).toMatchObject({ streamed: "Hello there.", stop: "end" });
    const common = { "content-type": "application/json", "accept-encoding": "identity" };
    expect(requests).toMatchObject([{ url, headers: { ...common, ...headers } }]);
    const sent = Object.entries(requests[0].headers).filter(
      ([name, value]) => CREDENTIALS.includes(name) || value.includes(KEY),
    );
    expect(sent.map(([name]) => name)).toEqual(CREDENTIALS.filter((name) => name in headers));
  });

  test.for(errors)("takes HTTP $status for $kind, and asks once", async ({ status, body, kind }) => {
    const requests = answerAt(url, () => HttpResponse.json(body, { status, headers: { "retry-after": "7" } }));
    const { error } = await askOnce(each);
    expect(error).toMatchObject({ name: "ProviderError", kind, retryAfterMs: kind === "quota" ? undefined : 7000 });
    expect(error.message).toContain(`HTTP ${status}`);
    if (Object.keys(headers).length > 0) expect(error.message).not.toContain(KEY);
    expect(requests).toHaveLength(1);
  });

  test("takes a lost connection for a network error", async () => {
    const requests = answerAt(url, () => HttpResponse.error());
    expect((await askOnce(each)).error).toMatchObject({ kind: "network", retryable: true });
    expect(requests).toHaveLength(1);
  });
});
