import { join } from "node:path";
import { expect, test } from "vitest";
import { toolCalls } from "../../providers/messages.js";
import { scriptedProvider } from "../../providers/scripted.js";
import { tempFolder } from "../support/folders.js";
import { ask, open, user } from "./support.js";

const WORK = {
  thinking: "Hm.",
  text: "Reading.",
  calls: [{ name: "read_file", input: { path: "a" } }],
  usage: { output: 3 },
};
const replay = (content) =>
  open({ provider: "replay", model: join(tempFolder({ "script.json": content }), "script.json") });

test("a list is played in order, and its last reply repeats", async () => {
  const failure = new Error("Down");
  const provider = scriptedProvider([WORK, failure, "DONE"]);
  expect(await ask(provider)).toMatchObject({
    stop: "tool_calls",
    streamed: "Reading.",
    usage: { input: 0, cacheRead: 0, cacheWrite: 0, output: 3 },
    message: { origin: "scripted/model", parts: [{ type: "reasoning" }, { type: "text" }, WORK.calls[0]] },
  });
  expect((await ask(provider)).error).toBe(failure);
  expect([(await ask(provider)).streamed, (await ask(provider)).streamed]).toEqual(["DONE", "DONE"]);
});

test("a function sees each request, which is kept as it was", async () => {
  const provider = scriptedProvider(async ({ messages }, index) => `${messages[0].text} ${index}`, { id: "a/b" });
  const messages = [user("Turn")];
  expect(await ask(provider, { messages })).toMatchObject({ streamed: "Turn 0", message: { origin: "a/b" } });
  messages.push(user("Later"));
  expect(provider.requests[0].messages).toEqual([user("Turn")]);
});

test("a script started afresh does not repeat the ids in a resumed conversation", async () => {
  const { message } = await ask(scriptedProvider([WORK]));
  const resumed = await ask(scriptedProvider([WORK]), { messages: [user("Go"), message] });
  expect(toolCalls(resumed.message)[0].id).not.toBe(toolCalls(message)[0].id);
});

test.for([[[{ delayMs: 1e9 }]], [() => new Promise(() => {})]])("the signal ends a wait", async ([script]) => {
  const signal = AbortSignal.timeout(5);
  expect((await ask(scriptedProvider(script), {}, { signal })).error).toBe(signal.reason);
});

test("an empty script is refused at once", () => {
  expect(() => scriptedProvider([])).toThrow(/at least one reply/);
});

test.for(["utf8", "utf16le"])("replay plays a %s file with a byte-order mark and CRLF", async (encoding) => {
  const provider = replay(
    Buffer.from(`\ufeff${JSON.stringify([WORK, "DONE"], null, 2).replaceAll("\n", "\r\n")}`, encoding),
  );
  expect([(await ask(provider)).stop, (await ask(provider)).streamed]).toEqual(["tool_calls", "DONE"]);
  expect(provider).not.toHaveProperty("requests");
});

test.for([
  ["[", /JSON/],
  ["{}", /no list of replies/],
  ['["a", 3]', /reply 2 must be a string or an object/],
  ['[{ "txt": "a" }]', /reply 1 has "txt"/],
  ['[{ "calls": [{ "name": "a", "args": {} }] }]', /"calls" in reply 1 must be a list of \{ name, input \}/],
  ['[{ "usage": { "input": -1 } }]', /"usage" in reply 1/],
])("replay explains the script %s", ([content, reason]) => {
  expect(() => replay(content)).toThrow(/^Cannot replay .*script\.json: /);
  expect(() => replay(content)).toThrow(reason);
});

test("replay explains a missing file", () => {
  expect(() => open({ provider: "replay", model: join(tempFolder(), "absent.json") })).toThrow("there is no such file");
});
