import OpenAI from "openai";
import { expect, test } from "vitest";
import { chooseModel } from "../../providers/index.js";
import { storeLogin } from "../support/chatgpt-login.js";
import { planError, startChatGpt } from "../support/chatgpt-server.js";
import { tempFolder } from "../support/folders.js";
import { ask, open, result, TOOL, user } from "./support.js";
import { event } from "./wires.js";

async function onPlan(replies, more) {
  const [openai, HOME] = [await startChatGpt(replies), tempFolder()];
  const tokens = openai.issue();
  storeLogin(HOME, openai.url, tokens);
  const choice = { provider: "chatgpt", model: "gpt-6.1-sol", baseUrl: `${openai.url}/v1`, ...more };
  return { openai, tokens, connection: open(choice, { env: { HOME } }) };
}

test("a request equals the SDK's own for what a plan takes", async () => {
  const { connection, openai, tokens } = await onPlan([{ text: "Done." }]);
  const call = { type: "tool_call", id: "call_a", name: "read_file", input: {} };
  const messages = [user("Go"), { role: "assistant", origin: "other/model", parts: [call] }, result(call, "A")];
  expect((await ask(connection, { messages, maxOutput: 2000, tier: "flex" })).streamed).toBe("Done.");

  const nothingAmbient = { organization: null, project: null, maxRetries: 0 };
  const sdk = new OpenAI({ apiKey: tokens.access, baseURL: `${openai.url}/v1`, ...nothingAmbient });
  const tools = [{ type: "function", ...TOOL, strict: false }];
  await sdk.responses.create({
    model: "gpt-6.1-sol",
    stream: true,
    store: false,
    instructions: "Be brief.",
    prompt_cache_key: "run-1",
    reasoning: { summary: "auto" },
    include: ["reasoning.encrypted_content"],
    tools: [{ type: "namespace", name: "agentloop", description: "The tools of this run.", tools }],
    input: [
      { role: "user", content: "Go" },
      { type: "function_call", call_id: "prev00000", namespace: "agentloop", name: "read_file", arguments: "{}" },
      { type: "function_call_output", call_id: "prev00000", output: "A" },
    ],
  });
  const [ours, theirs] = openai.requests.map(({ body, headers }) => ({
    body,
    // The rest are the HTTP client's, or tell the SDK's time limit and the name of its class.
    headers: Object.entries(headers)
      .filter(([name]) => !/^(accept-|sec-|x-stainless-timeout)/.test(name))
      .sort(),
  }));
  expect(ours).toEqual(theirs);
});

test.for([
  [429, "usage_limit_exceeded", { kind: "quota", problem: "usage_limit", retryAfterMs: 600_000 }, "settings/usage"],
  [503, "usage_unavailable", { retryable: true }, "cannot check your plan"],
  [503, "user_unavailable", { retryable: true }, "cannot check your plan"],
  [400, "unsupported_capability", { kind: "bad_request" }, "Try another --model"],
  [403, "user_not_eligible", { kind: "auth" }, "OPENAI_API_KEY"],
  [401, "invalid_user", { kind: "auth" }, "agentloop login chatgpt"],
])("%i %s means the same before a stream and inside one", async ([status, code, meaning, advice]) => {
  const refusal = planError(status, code);
  for (const reply of [refusal, { sse: event({ type: "response.failed", response: refusal.body }) }]) {
    const { connection, openai } = await onPlan([reply]);
    expect((await ask(connection)).error).toMatchObject({ ...meaning, message: expect.stringContaining(advice) });
    if (reply === refusal) expect(openai.grants).toHaveLength(status === 401 ? 1 : 0);
  }
});

test("OpenAI's variables and the user's headers neither move the token nor replace it", async () => {
  const env = { OPENAI_BASE_URL: "http://127.0.0.1:1/v1", OPENAI_API_KEY: "key", OPENAI_CUSTOM_HEADERS: "a: b" };
  const expected = { provider: "chatgpt", model: "gpt-6.1-sol", baseUrl: "https://api.openai.com/v1" };
  expect(chooseModel({ provider: "chatgpt" }, env)).toEqual(expected);
  const { connection, openai } = await onPlan([{}], { headers: { Authorization: "Bearer key" } });
  expect((await ask(connection)).error.message).toContain("sets the authorization header itself");
  expect(openai.requests).toEqual([]);
});
