import { expect, test } from "vitest";
import { historyAsText } from "../../../src/agent/text-protocol/history.js";
import { recoverCalls } from "../../../src/agent/text-protocol/recover.js";
import { separateThinking } from "../../../src/agent/text-protocol/thinking.js";
import { callsOf, READ, replyOf, tools } from "./support.js";

const read = ["read_file", { path: "a.py" }];
const JSON_CALL = '{"name": "read_file", "arguments": {"path": "a.py"}}';
const FENCED = `\`\`\`json\n${JSON_CALL}\n\`\`\``;
const INVOKE = '<invoke name="read_file">\n<parameter name="path">a.py</parameter>\n</invoke>';

test.each([
  [READ, 1],
  [`Reading it.\n<tool_call>\n${JSON_CALL}\n</tool_call>\n<tool_call>${JSON_CALL}`, 2],
  [`<tool_call>[${JSON_CALL}, ${JSON_CALL}]</tool_call>`, 2],
  ["<tool_call>\n<function=read_file>\n<parameter=path>\na.py\n</parameter>\n</function>\n</tool_call>", 1],
  ['<function=read_file>{"path": "a.py"}</function>', 1],
  [`<function_calls>\n${INVOKE}\n${INVOKE}\n</function_calls>`, 2],
  [`[TOOL_CALLS] [${JSON_CALL}]`, 1],
  ['[TOOL_CALLS]read_file[ARGS]{"path": "a.py"}[TOOL_CALLS]read_file{"path": "a.py"}', 2],
  ['<|python_tag|>{"name": "read_file", "parameters": {"path": "a.py"}}', 1],
  ['{"type": "function", "function": {"name": "read_file", "arguments": "{\\"path\\": \\"a.py\\"}"}}', 1],
  [`${JSON_CALL}\r\n${JSON_CALL}\r\n`, 2],
  [FENCED, 1],
  [`I'll read the example file first.\n${FENCED}\nThen I can fix it.`, 1],
])("recovers %j", (text, count) => {
  const reply = recoverCalls(replyOf(text), tools);
  expect([reply.stop, callsOf(reply)]).toEqual(["tool_calls", Array(count).fill(read)]);
});

test("lets raw line breaks in a JSON string through", () => {
  const reply = recoverCalls(replyOf('{"name": "write_file", "arguments": {"content": "a}\n\tb\\""}}'), tools);
  expect(callsOf(reply)).toEqual([["write_file", { content: 'a}\n\tb"' }]]);
});

test.each([
  '<tool_call>{"name": "read_file", "arguments": {"path": a.py}}</tool_call>',
  '{"name": "read_file", "arguments": {"path": "a.py"',
  '{"name": "read_file", "arguments": "a.py"}',
  "{'name': 'read_file', 'arguments': {'path': 'a.py'}}",
  "<function=read_file><parameter=path>a.py",
])("%j is a broken call", (text) => {
  expect(callsOf(recoverCalls(replyOf(text), tools))).toEqual([["read_file", "broken"]]);
});

test("drops a call that the output limit cut off", () => {
  const reply = recoverCalls(replyOf(`<tool_call>${JSON_CALL.slice(0, -4)}`, "length"), tools);
  expect([reply.stop, reply.message.parts]).toEqual(["length", []]);
});

test.each([
  "All tests pass.\nDONE",
  `The server now accepts this request:\n${FENCED}`,
  `I added the parser. It reads\n${READ}\nand more.\nDONE`,
  `Let me show an example:\n${READ}`,
  `It sends \`${JSON_CALL}\` to the server.`,
  '{"name": "my-package", "version": "1.0.0"}',
  '{"name": "deploy", "arguments": {}}',
  '{"name": "read_file", "description": "Reads", "parameters": {"type": "object"}}',
  `{"examples": [\n${JSON_CALL}\n]}`,
])("leaves %j alone", (text) => {
  const reply = replyOf(text);
  expect(recoverCalls(reply, tools)).toBe(reply);
});

test("the text's opaque data stays with the text", () => {
  const reply = replyOf(`<think>Hm.</think>${READ}`);
  reply.message.parts[0].opaque = { id: "msg_1" };
  const [message] = historyAsText([recoverCalls(separateThinking(reply), tools).message]);
  expect(message.parts.at(-1)).toEqual({ type: "text", text: READ, opaque: { id: "msg_1" } });
});

test("leaves a reply with a native call alone", () => {
  const reply = replyOf(READ, "tool_calls");
  reply.message.parts.push({ type: "tool_call", id: "1", name: "plan", input: {} });
  expect(recoverCalls(reply, tools)).toBe(reply);
});

test.each([
  ["\n<think>\nDONE\n</think>\n\nNot yet.", ["reasoning: DONE", "text: Not yet."]],
  ["<think>Say\nDONE", ["reasoning: Say\nDONE"]],
  ["DONE\r\n</think>\r\nNot yet.", ["reasoning: DONE", "text: Not yet."]],
  ["<think></think><think>DONE</think>No.", ["reasoning: DONE", "text: No."]],
])("separates the thinking in %j", (text, parts) => {
  expect(separateThinking(replyOf(text)).message.parts.map((part) => `${part.type}: ${part.text}`)).toEqual(parts);
});

test.each(["I strip <think> and </think> now.", "It ends with:\n```\n</think>\n```\nDONE"])(
  "sees no thinking in %j",
  (text) => {
    const reply = replyOf(text);
    expect(separateThinking(reply)).toBe(reply);
  },
);
