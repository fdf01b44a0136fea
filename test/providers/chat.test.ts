import fc from "fast-check";
import { expect, test } from "vitest";
import { addCallDelta, toCallParts } from "../../providers/chat/calls.js";
import { splitThinkTags } from "../../providers/chat/think-tags.js";
import { toolCalls } from "../../providers/messages.js";
import { ask, open, result, serve, user } from "./support.js";
import { delta, event, stream } from "./wires.js";

const piece = (index, id, name, args) => ({ index, id, function: { name, arguments: args } });
const _ = undefined;
const A = '{"n":1}';
const B = '{"n":2}';

async function start(...replies) {
  const server = await serve(...replies);
  return {
    ...server,
    connection: open({ provider: "openai-compatible", model: "local", baseUrl: server.url, apiKey: _ }),
  };
}

test("a reply that ran into the end of the window is cut off, not complete", async () => {
  const { connection } = await start(delta({ content: "DONE" }, "model_context_window_exceeded"));
  expect((await ask(connection)).stop).toBe("length");
});

test.for([
  ["one index for all", [piece(0, "x", "f", A), piece(0, "y", "f", B)], "f1 f2"],
  ["no indexes", [piece(_, "x", "f", '{"n"'), piece(_, _, _, ":1}"), piece(_, "y", "g", B)], "f1 g2"],
  ["neither ids nor indexes", [piece(_, _, "f", A), piece(_, _, "f", A), piece(_, _, "g", B)], "f1 f1 g2"],
  ["one id for all", [piece(0, "x", "f", A), piece(1, "x", "f", B)], "f1 f2"],
  ["one id and one index", [piece(0, "x", "f", A), piece(0, "x", "f", B), piece(0, "x", "g", B)], "f1 f2 g2"],
  [
    "the name again before the second arguments",
    [piece(0, _, "f", ""), piece(0, _, _, A), piece(0, _, "f", ""), piece(0, _, _, B)],
    "f1 f2",
  ],
  [
    "interleaved pieces",
    [piece(0, "x", "f", '{"n"'), piece(1, "y", "g", '{"n"'), piece(0, _, _, ":1}"), piece(1, _, _, ":2}")],
    "f1 g2",
  ],
  ["the name with every piece", [piece(0, "x", "f", '{"n"'), piece(0, "x", "f", ":1}"), piece(0, "x", "f", "")], "f1"],
  ["a new id with every piece", [piece(0, "x", "f", ""), piece(0, "y", _, '{"n"'), piece(0, "z", "", ":1}")], "f1"],
  ["a new id and the name with every piece", [piece(0, "x", "f", '{"n"'), piece(0, "y", "f", ":1}")], "f1"],
  ["a new index with every piece", [piece(0, "x", "f", '{"n"'), piece(1, _, _, ":1}")], "f1"],
  ["the name in pieces", [piece(0, "x", "fo", _), piece(0, _, "o", _), piece(0, _, _, A)], "foo1"],
  ["the whole call again", [piece(0, "x", "f", '{"n"'), piece(0, _, _, ":1}"), piece(0, "x", "f", A)], "f1"],
  ["the whole call again, spaced otherwise", [piece(0, "x", "f", '{"n": 1}'), piece(0, "x", "f", A)], "f1"],
  ["twin calls under one id", [piece(0, "x", "f", A), piece(1, "x", "f", A)], "f1 f1"],
  ["an empty object first", [piece(0, "x", "f", "{}"), piece(0, _, _, '{"n"'), piece(0, _, _, ":1}")], "f1"],
  ["an empty object last", [piece(0, "x", "f", A), piece(0, _, _, "{}")], "f1"],
  ["arguments as an object", [piece(0, "x", "f", { n: 1 })], "f1"],
  ["arguments encoded twice", [piece(0, "x", "f", JSON.stringify(A))], "f1"],
  ["an empty piece at the end", [piece(0, "x", "f", A), piece(1, "", "", "")], "f1"],
])("calls are put together with %s", ([, pieces, expected]) => {
  const calls = [];
  for (const next of pieces) addCallDelta(calls, next);
  expect(
    toCallParts(calls)
      .map(({ name, input }) => name + input.n)
      .join(" "),
  ).toBe(expected);
});

test("arguments survive being cut anywhere", () => {
  const input = fc.dictionary(fc.string(), fc.oneof(fc.string(), fc.constantFrom("{}", "}{", {}, [{}, {}])), {
    noNullPrototype: true,
  });
  const property = fc.property(input, fc.integer({ min: 1, max: 9 }), (value, size) => {
    const json = JSON.stringify(value);
    const calls = [];
    addCallDelta(calls, piece(0, "x", "f", ""));
    for (let at = 0; at < json.length; at += size) addCallDelta(calls, piece(0, _, _, json.slice(at, at + size)));
    expect(toCallParts(calls).map((call) => JSON.stringify(call.input))).toEqual([json]);
  });
  fc.assert(property, { seed: 1 });
});

test.for([
  ["\n<think>DONE</think>\n\nNot yet.", "Not yet.", "DONE"],
  ["<think>cut off at </thi", "", "cut off at </thi"],
  ["Use <think> tags</think>", "Use <think> tags</think>", ""],
  [" <thing>", " <thing>", ""],
  ["<thi", "<thi", ""],
])("think tags in %j", ([content, text, thought]) => {
  for (const pieces of [[content], [...content]]) {
    const got = ["", ""];
    const splitter = splitThinkTags(...[0, 1].map((side) => (more) => (got[side] += more)));
    for (const next of pieces) splitter.write(next);
    splitter.end();
    expect(got).toEqual([text, thought]);
  }
});

const THOUGHT = { type: "thinking", thinking: [{ type: "text", text: "Hm" }] };
const DETAILS = [
  { type: "reasoning.encrypted", data: "abc", index: 0 },
  { type: "reasoning.encrypted", data: "def", index: 0 },
];

test.for([
  { reasoning_content: "Hm" },
  { reasoning: "Hm" },
  { reasoning_text: "Hm", reasoning_opaque: "abc" },
  { reasoning_details: DETAILS },
  { content: [THOUGHT] },
  { content: "<think>Hm</think>\n\n" },
])("reasoning goes back where it came from: %j", async (fields) => {
  const extra_content = { google: { thought_signature: "xyz" } };
  const { connection, requests } = await start(
    delta(fields) + delta({ tool_calls: [{ ...piece(0, "x", "f", A), extra_content }] }, "stop"),
  );
  const { message, streamed } = await ask(connection);
  await ask(connection, { messages: [user("Go"), message, result(toolCalls(message)[0], "ok")] });
  expect(streamed).toBe("");
  expect(requests[1].body.messages[2]).toMatchObject({ ...fields, tool_calls: [{ id: "x", extra_content }] });
});

test("without a key, no Authorization header is sent", async () => {
  const { connection, requests } = await start(stream("chat", { text: "Hello" }));
  await ask(connection);
  expect(requests[0].headers).not.toHaveProperty("authorization");
});

test("[DONE] ends a reply that has no finish reason, unless it is plainly unfinished", async () => {
  const done = "data: [DONE]\n\n";
  const { connection } = await start(
    { sse: delta({ content: "Hello" }) + done, ending: "hold" },
    delta({ tool_calls: [piece(0, "x", "f", '{"n')] }) + done,
  );
  expect(await ask(connection)).toMatchObject({ stop: "end", streamed: "Hello" });
  expect((await ask(connection)).error.kind).toBe("network");
});

test("a reply that is not streamed, or a stream called JSON, is read all the same", async () => {
  const whole = {
    choices: [{ message: { content: "Hello", tool_calls: [piece(_, "x", "f", A)] }, finish_reason: "stop" }],
  };
  const { connection } = await start({ body: whole }, { body: stream("chat", { text: "Again" }) });
  expect(await ask(connection)).toMatchObject({ stop: "tool_calls", streamed: "Hello" });
  expect(await ask(connection)).toMatchObject({ stop: "end", streamed: "Again" });
});

test.for([
  [
    { prompt_tokens: 50, completion_tokens: 5, prompt_tokens_details: { cached_tokens: 30, cache_write_tokens: 15 } },
    [5, 30, 15, 5],
  ],
  [{ prompt_tokens: 50, completion_tokens: 5, total_tokens: 75, prompt_cache_hit_tokens: 30 }, [20, 30, 0, 25]],
  [{ prompt_tokens: 4, completion_tokens: 5, cache_read_input_tokens: 30 }, [4, 30, 0, 5]],
  [{ prompt_tokens: 4, completion_tokens: "many", total_tokens: null }, [4, 0, 0, 0]],
])("usage %j", async ([usage, [input, cacheRead, cacheWrite, output]]) => {
  const { connection } = await start(delta({ content: "Hi" }, "stop") + event({ usage }));
  expect((await ask(connection)).usage).toEqual({ input, cacheRead, cacheWrite, output });
});
