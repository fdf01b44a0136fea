// Each wire format's way of streaming the same reply, and of reading the same request.

export const event = (data, name) => `${name ? `event: ${name}\n` : ""}data: ${JSON.stringify(data)}\n\n`;
const typed = (data) => event(data, data.type);
const halves = (text) => [text.slice(0, 3), text.slice(3)];
const jsonOf = (call) => call.raw ?? JSON.stringify(call.input);

export const SIGNATURE = "c2lnbmVkK3Rob3VnaHQ/";
/** What every stream here reports. */
export const USAGE = { input: 100, cacheRead: 900, cacheWrite: 0, output: 50 };

const anthropic = {
  ping: typed({ type: "ping" }),
  overloaded: typed({ type: "error", error: { type: "overloaded_error", message: "Overloaded" } }),
  events({ thinking, text, calls = [], stop }) {
    const blocks = [
      thinking && [
        { type: "thinking", thinking: "" },
        { type: "thinking_delta", thinking },
        { type: "signature_delta", signature: SIGNATURE },
      ],
      text && [{ type: "text", text: "" }, ...halves(text).map((piece) => ({ type: "text_delta", text: piece }))],
      ...calls.map((call) => [
        { type: "tool_use", id: call.id, name: call.name, input: {} },
        ...halves(jsonOf(call)).map((partial_json) => ({ type: "input_json_delta", partial_json })),
      ]),
    ].filter(Boolean);
    const stop_reason = { length: "max_tokens", refusal: "refusal" }[stop] ?? "end_turn";
    return [
      {
        type: "message_start",
        message: { usage: { input_tokens: 100, cache_read_input_tokens: 900, output_tokens: 1 } },
      },
      ...blocks.flatMap(([content_block, ...deltas], index) => [
        { type: "content_block_start", index, content_block },
        ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
        { type: "content_block_stop", index },
      ]),
      { type: "message_delta", delta: { stop_reason }, usage: { output_tokens: 50 } },
      { type: "message_stop" },
    ].map(typed);
  },
  closingEvents: 2,
  history: (body) => body.messages,
  callIds: (body) =>
    body.messages.flatMap(({ content }) => content.filter((block) => block.type === "tool_use").map(({ id }) => id)),
  resultIds: (body) => body.messages.flatMap(({ content }) => content.flatMap((block) => block.tool_use_id ?? [])),
};

const gemini = {
  ping: ": waiting\n\n",
  overloaded: event({ error: { code: 503, status: "UNAVAILABLE", message: "Try later." } }),
  events({ thinking, text, calls = [], stop }) {
    const parts = [
      ...(thinking ? [{ text: thinking, thought: true }] : []),
      ...(text ? halves(text).map((piece) => ({ text: piece })) : []),
      ...calls.map(({ id, name, input }, index) => ({
        functionCall: { id, name, args: input },
        thoughtSignature: index ? undefined : SIGNATURE,
      })),
    ];
    const finishReason = { length: "MAX_TOKENS", refusal: "SAFETY" }[stop] ?? "STOP";
    const usageMetadata = {
      promptTokenCount: 1000,
      cachedContentTokenCount: 900,
      candidatesTokenCount: 20,
      thoughtsTokenCount: 30,
    };
    return [
      ...parts.map((part) => event({ candidates: [{ content: { role: "model", parts: [part] } }] })),
      event({ candidates: [{ finishReason }], usageMetadata }),
    ];
  },
  closingEvents: 1,
  history: (body) => body.contents,
  callIds: (body) => body.contents.flatMap(({ parts }) => parts.flatMap((part) => part.functionCall?.name ?? [])),
  resultIds: (body) => body.contents.flatMap(({ parts }) => parts.flatMap((part) => part.functionResponse?.name ?? [])),
};

const responses = {
  ping: typed({ type: "keepalive" }) + typed({ type: "response.in_progress" }),
  overloaded: typed({
    type: "response.failed",
    response: { error: { code: "server_is_overloaded", message: "Busy." } },
  }),
  events({ thinking, text, calls = [], stop }) {
    const items = [
      thinking && {
        type: "reasoning",
        id: "rs_1",
        summary: [{ type: "summary_text", text: thinking }],
        encrypted_content: SIGNATURE,
      },
      text && { type: "message", id: "msg_1", phase: "commentary", content: [{ type: "output_text", text }] },
      ...calls.map((call, index) => ({
        type: "function_call",
        id: `fc_${index}`,
        call_id: call.id,
        name: call.name,
        arguments: jsonOf(call),
        status: stop === "length" && index === calls.length - 1 ? "incomplete" : "completed",
      })),
    ].filter(Boolean);
    const reason = { length: "max_output_tokens", refusal: "content_filter" }[stop];
    const status = reason ? "incomplete" : "completed";
    const usage = { input_tokens: 1000, input_tokens_details: { cached_tokens: 900 }, output_tokens: 50 };
    return [
      ...items.flatMap((item, output_index) => [
        ...(item.type === "message" ? halves(text) : []).map((delta) => ({
          type: "response.output_text.delta",
          output_index,
          delta,
        })),
        { type: "response.output_item.done", output_index, item },
      ]),
      { type: `response.${status}`, response: { status, incomplete_details: reason && { reason }, usage } },
    ].map(typed);
  },
  closingEvents: 1,
  history: (body) => body.input,
  callIds: (body) => body.input.filter((item) => item.type === "function_call").map((item) => item.call_id),
  resultIds: (body) => body.input.filter((item) => item.type === "function_call_output").map((item) => item.call_id),
};

export const delta = (fields, finish_reason) => event({ choices: [{ index: 0, delta: fields, finish_reason }] });

const chat = {
  ping: `: waiting\n\n${delta({ content: "" })}`,
  overloaded: event({ error: { code: 503, message: "Try later." } }),
  events({ thinking, text, calls = [], stop }) {
    const details = [{ text: thinking }, { signature: SIGNATURE }].map((piece) => ({
      type: "reasoning.text",
      index: 0,
      ...piece,
    }));
    return [
      ...(thinking
        ? [delta({ reasoning: thinking, reasoning_details: [details[0]] }), delta({ reasoning_details: [details[1]] })]
        : []),
      ...(text ? halves(text).map((content) => delta({ content })) : []),
      ...calls.flatMap((call, index) => [
        delta({ tool_calls: [{ index, id: call.id, function: { name: call.name } }] }),
        ...halves(jsonOf(call)).map((piece) => delta({ tool_calls: [{ index, function: { arguments: piece } }] })),
      ]),
      delta({}, { length: "length", refusal: "content_filter" }[stop] ?? "stop"),
      event({
        choices: [],
        usage: { prompt_tokens: 1000, prompt_tokens_details: { cached_tokens: 900 }, completion_tokens: 50 },
      }),
      "data: [DONE]\n\n",
    ];
  },
  closingEvents: 3,
  history: (body) => body.messages,
  callIds: (body) => body.messages.flatMap((message) => message.tool_calls ?? []).map(({ id }) => id),
  resultIds: (body) => body.messages.flatMap((message) => message.tool_call_id ?? []),
};

export const WIRES = { anthropic, gemini, responses, chat };

export const stream = (wire, reply) => WIRES[wire].events(reply).join("");

/** Every provider that speaks HTTP, and Copilot on both of its wires. */
export const TARGETS = [
  { provider: "anthropic", model: "claude-sonnet-5-5", wire: "anthropic", variable: "ANTHROPIC_API_KEY" },
  { provider: "gemini", model: "gemini-3.8-flash", wire: "gemini", variable: "GEMINI_API_KEY" },
  { provider: "openai", model: "gpt-6.1-sol", wire: "responses", variable: "OPENAI_API_KEY" },
  { provider: "copilot", model: "gpt-5.4", wire: "responses", variable: "GH_TOKEN" },
  { provider: "copilot", model: "claude-sonnet-5.5", wire: "chat", variable: "GITHUB_TOKEN" },
  { provider: "openrouter", model: "anthropic/claude-sonnet-5.5", wire: "chat", variable: "OPENROUTER_API_KEY" },
  { provider: "ollama", model: "qwen3", wire: "chat", variable: "OLLAMA_API_KEY" },
  { provider: "openai-compatible", model: "local", wire: "chat", variable: "OPENAI_API_KEY" },
];

const bedrock = { provider: "bedrock", wire: "anthropic", variable: "AWS_BEARER_TOKEN_BEDROCK" };
const vertex = { provider: "vertex", variable: "CLOUDSDK_AUTH_ACCESS_TOKEN" };

/** Each cloud on each of its wires. */
export const CLOUD_TARGETS = [
  { ...bedrock, model: "us.anthropic.claude-sonnet-5-5" },
  { ...vertex, model: "claude-sonnet-5-5", wire: "anthropic" },
  { ...vertex, model: "gemini-3.8-flash", wire: "gemini" },
  { provider: "azure", model: "gpt-6.1-sol", wire: "responses", variable: "AZURE_OPENAI_API_KEY" },
  { provider: "azure", model: "claude-sonnet-5-5", wire: "anthropic", variable: "ANTHROPIC_FOUNDRY_API_KEY" },
];

/** Where the clouds serve, with every look-up at a metadata service turned off. */
export const CLOUD_ENV = {
  AWS_REGION: "us-east-1",
  CLOUD_ML_REGION: "us-east5",
  GOOGLE_CLOUD_PROJECT: "my-project",
  AWS_EC2_METADATA_DISABLED: "true",
  METADATA_SERVER_DETECTION: "none",
  AZURE_TOKEN_CREDENTIALS: "AzureCliCredential",
};

const foreignCall = (id, name, more) => ({
  type: "tool_call",
  id,
  name,
  input: {},
  opaque: { thoughtSignature: "foreign-secret" },
  ...more,
});
const foreign = (...parts) => ({ role: "assistant", origin: "other/model", parts });
const answer = (callId, text) => ({ role: "tool", callId, name: "read_file", text, isError: false });

/** Another provider's conversation, with everything in it that some service refuses. */
export const AWKWARD_HISTORY = [
  { role: "user", text: "Half a pair: \ud83d, and a path: C:\\ud83d" },
  { role: "user", text: "And more." },
  foreign(),
  { role: "user", text: " " },
  foreign(
    { type: "reasoning", text: "foreign-secret", opaque: { signature: "foreign-secret" } },
    { type: "native", opaque: { data: "foreign-secret" } },
    { type: "text", text: "\n" },
    foreignCall("functions.read_file:0", "read_file", { input: { path: "\udc00" } }),
    foreignCall("x".repeat(90), "made up/tool", { unparsed: "{oops" }),
  ),
  answer("x".repeat(90), "No such tool."),
  answer("functions.read_file:0", ""),
  { role: "user", text: "Straight after results." },
  foreign(foreignCall("same", "read_file"), foreignCall("same", "read_file"), foreignCall("unanswered", "read_file")),
  answer("same", "one"),
  answer("same", "two"),
  answer("never-called", "stray"),
  foreign({ type: "text", text: "" }),
];
