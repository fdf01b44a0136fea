import { expect, test } from "vitest";
import { ask, refusal as failure, result, served, user } from "./support.js";
import { event, stream } from "./wires.js";

const MODELS = {
  anthropic: { provider: "anthropic", model: "claude-sonnet-5-5" },
  gemini: { provider: "gemini", model: "gemini-3.8-flash" },
  responses: { provider: "openai", model: "gpt-6.1-sol" },
  chat: { provider: "openrouter", model: "some/model" },
};
const typed = (data) => event(data, data.type);
const answerOf = async (wire, reply) => ask((await served(MODELS[wire], reply)).connection);

const AZURE_RESULTS = { hate: { filtered: false, severity: "safe" }, violence: { filtered: true, severity: "high" } };
const OUTPUT_BLOCKED = { type: "invalid_request_error", message: "Output blocked by content filtering policy" };

const FILTERS = [
  [400, OUTPUT_BLOCKED, { category: "content_filter", blocked: "reply" }],
  [400, { code: "invalid_prompt", message: "Invalid prompt." }, { category: "invalid_prompt", blocked: "request" }],
  [400, { code: "cyber_policy", message: "Try something else." }, { category: "cyber" }],
  [400, { code: "image_content_policy_violation" }, { category: "image_content_policy_violation" }],
  [
    400,
    { code: "content_filter", param: "prompt", innererror: { content_filter_result: AZURE_RESULTS } },
    { category: "violence", blocked: "request" },
  ],
  [
    403,
    { code: 403, message: "Flagged", metadata: { reasons: ["harassment", "hate"], flagged_input: "…" } },
    { category: "harassment, hate", blocked: "request" },
  ],
  [
    502,
    { code: 502, message: "Provider returned error", metadata: { raw: JSON.stringify({ error: OUTPUT_BLOCKED }) } },
    { category: "content_filter", blocked: "reply" },
  ],
  [400, { message: "Violated guardrail policy" }, { category: "content_filter" }],
];

const IN_STREAM = {
  anthropic: (error) => typed({ type: "error", error }),
  gemini: (error) => event({ error: { code: 400, ...error } }),
  responses: (error) => typed({ type: "response.failed", response: { error } }),
  chat: (error) => event({ choices: [{ delta: {}, finish_reason: "error", error }] }),
};

test.for(Object.keys(MODELS))("%s: a filter's error is known as a status and inside a stream", async (wire) => {
  for (const [status, error, refusal] of FILTERS) {
    // Gemini's own errors have a number for a code.
    const streamed = wire === "gemini" && typeof error.code === "string" ? [] : [IN_STREAM[wire](error)];
    for (const reply of [{ status, body: { error } }, ...streamed]) {
      const { error: thrown } = await answerOf(wire, reply);
      expect([thrown.kind, thrown.refusal], JSON.stringify(reply)).toEqual(["bad_request", refusal]);
    }
  }
});

test.for([
  [403, { message: "User: u is not authorized to perform: bedrock:ApplyGuardrail on resource: g" }, "auth"],
  [403, { message: "Request blocked by an organization policy on content filters", code: "org_policy" }, "auth"],
  [403, { message: "Your account was flagged for unusual activity" }, "auth"],
  [400, { message: "This model is not available under your plan.", code: "data_retention_policy" }, "bad_request"],
  [400, { message: "Not in this region", code: "data_residency_mismatch" }, "bad_request"],
  [400, { message: "Invalid Responses API request", code: "invalid_prompt" }, "bad_request"],
  [400, { message: "Unknown parameter: 'safety_policy'.", param: "safety_policy" }, "bad_request"],
  [400, { message: "guardrails: Extra inputs are not permitted" }, "bad_request"],
  [404, { message: "No endpoints match your guardrail restrictions and data policy" }, "not_found"],
  [500, { message: "The contents are not filtered", code: "content_filter_error" }, "server"],
  [403, { message: "Blocked by our safety systems.", code: "misalignment_policy_violation" }, "bad_request"],
])("HTTP %i, %j, is no content filter", async ([status, error, kind]) => {
  const { error: thrown } = await answerOf("responses", { status, body: { error } });
  expect([thrown.kind, thrown.refusal]).toEqual([kind, undefined]);
});

const claudeEnding = (delta) =>
  stream("anthropic", { text: "Well" }).replace('{"stop_reason":"end_turn"}', JSON.stringify(delta));
const guarded = (guardrail) =>
  stream("anthropic", { text: "Sorry." }).replace(
    '{"type":"message_stop"}',
    JSON.stringify({
      type: "message_stop",
      "amazon-bedrock-guardrailAction": "INTERVENED",
      "amazon-bedrock-trace": guardrail && { guardrail },
    }),
  );
const pii = (action) => ({
  g: { sensitiveInformationPolicy: { piiEntities: [{ type: "EMAIL", match: "a@b", action }] } },
});
const incomplete = (more) =>
  typed({
    type: "response.incomplete",
    response: { status: "incomplete", incomplete_details: { reason: "content_filter" }, ...more },
  });
const choice = (fields) => event({ choices: [{ delta: {}, ...fields }] });
const RATINGS = [
  { category: "HARM_CATEGORY_HATE_SPEECH", probability: "NEGLIGIBLE" },
  { category: "HARM_CATEGORY_HARASSMENT", probability: "HIGH" },
];

test.for([
  [
    "anthropic",
    { category: "cyber", explanation: "Not this." },
    claudeEnding({ stop_reason: "refusal", stop_details: { category: "cyber", explanation: "Not this." } }),
  ],
  ["anthropic", {}, claudeEnding({ stop_reason: "refusal", stop_details: { category: null, explanation: null } })],
  ["anthropic", { category: "guardrail" }, guarded()],
  ["anthropic", { category: "EMAIL", blocked: "request" }, guarded({ input: pii("BLOCKED") })],
  ["anthropic", { category: "EMAIL", blocked: "reply" }, guarded({ outputs: [pii("BLOCKED")] })],
  ["responses", { category: "content_filter", blocked: "reply" }, incomplete()],
  [
    "responses",
    { category: "violence", blocked: "request" },
    incomplete({ content_filters: [{ blocked: true, source_type: "prompt", content_filter_results: AZURE_RESULTS }] }),
  ],
  [
    "chat",
    { category: "violence", blocked: "reply" },
    choice({ finish_reason: "content_filter", content_filter_results: AZURE_RESULTS }) +
      choice({ finish_reason: "stop" }),
  ],
  ["chat", { category: "RECITATION" }, choice({ finish_reason: "error", native_finish_reason: "RECITATION" })],
  [
    "gemini",
    { category: "HARM_CATEGORY_HARASSMENT", blocked: "request" },
    event({ promptFeedback: { blockReason: "SAFETY", safetyRatings: RATINGS } }),
  ],
  [
    "gemini",
    { category: "HARM_CATEGORY_HATE_SPEECH", blocked: "reply" },
    event({ candidates: [{ finishReason: "SAFETY", safetyRatings: [{ ...RATINGS[0], blocked: true }, RATINGS[1]] }] }),
  ],
  ["gemini", { category: "RECITATION", blocked: "reply" }, event({ candidates: [{ finishReason: "RECITATION" }] })],
])("%s: a refusal comes with %j", async ([wire, refusal, reply]) => {
  const answer = await answerOf(wire, reply);
  expect([answer.stop, answer.refusal]).toEqual(["refusal", refusal]);
});

test("a guardrail that only masks a name refuses nothing", async () => {
  expect((await answerOf("anthropic", guarded({ outputs: [pii("ANONYMIZED")] }))).stop).toBe("end");
});

const CALL = { type: "tool_call", id: "c1", name: "read_file", input: {} };
const WITH_IMAGE = [
  user("Look"),
  { role: "assistant", origin: "other/model", parts: [CALL] },
  { ...result(CALL, "A picture."), images: [{ mediaType: "image/png", data: "AAAA" }] },
];

test("a filter's error is not taken for a feature that the server lacks", async () => {
  const blocked = { status: 400, body: { error: { code: "image_content_policy_violation" } } };
  const { connection, requests } = await served(MODELS.responses, blocked);
  await ask(connection, { messages: WITH_IMAGE });
  expect(requests).toHaveLength(1);
});

test("Claude's arguments are streamed eagerly, until the server refuses that", async () => {
  const refused = failure("tools.0.custom.eager_input_streaming: Extra inputs are not permitted");
  const { connection, requests } = await served(MODELS.anthropic, refused, stream("anthropic", { text: "Hi" }));
  expect([(await ask(connection)).streamed, (await ask(connection)).streamed]).toEqual(["Hi", "Hi"]);
  expect(requests.map(({ body }) => body.tools[0].eager_input_streaming)).toEqual([true, undefined, undefined]);
});

test("Gemini 3 gets images and nudges inside the function response, and older models after it", async () => {
  const messages = [...WITH_IMAGE, user("Go on.")];
  const image = { inlineData: { mimeType: "image/png", data: "AAAA" } };
  const sent = async (model, ...first) => {
    const { connection, requests } = await served(
      { provider: "gemini", model },
      ...first,
      stream("gemini", { text: "Hi" }),
    );
    await ask(connection, { messages });
    return requests
      .at(-1)
      .body.contents.slice(2)
      .map(({ parts }) => parts);
  };
  const response = (output, more) => [{ functionResponse: { name: "read_file", response: { output }, ...more } }];
  expect(await sent("gemini-3.8-flash")).toEqual([response("A picture.\n\nGo on.", { parts: [image] })]);

  const after = [response("A picture."), [{ text: "Go on." }, { text: expect.stringContaining("images") }, image]];
  expect(await sent("gemini-2.5-flash")).toEqual(after);
  const refused = failure("Multimodal function responses are not supported for this model.");
  expect(await sent("gemini-flash-latest", refused)).toEqual(after);
});
