import { describe, expect, test } from "vitest";
import { toolCalls, visibleText } from "../../../providers/messages.js";
import { play, READ } from "./support.js";

const read = ["read_file", { path: "a.py" }];
const write = (content) => `<tool name="write_file"><path>a.py</path><content>${content}</content></tool>`;
const fence = (body, language = "xml") => `\`\`\`${language}\n${body}\n\`\`\``;

describe("the request", () => {
  test("describes the tools after the system prompt and offers none natively", async () => {
    const { request } = await play("Hello");
    expect(request.tools).toEqual([]);
    expect(request.system).toMatch(/^Be brief\.\n\n# Tools/);
    expect(request.system).toContain('<tool name="read_file"><path></path></tool>\nOptional: <offset>number</offset>');
    expect(request.system).toContain("offset: First line");
    expect(request.system).toContain('{"type":"array","items":{"type":"string"}}');
    expect((await play("Other", { messages: [{ role: "user", text: "Go" }] })).request.system).toBe(request.system);
  });

  test("gives the model its own words back, also from a saved history", async () => {
    const words = `First this.\n\n${fence("<tool name='read_file'>\n  <path>a.py</path>\n</tool>")}\nThen:\n${write("x")}`;
    const saved = JSON.parse(JSON.stringify((await play(words)).reply.message));
    const { request } = await play("", { messages: [saved] });
    expect(request.messages[0].parts).toEqual([{ type: "text", text: words }]);
  });

  test("asks for the next step once after a turn's results, in bytes that stay the same", async () => {
    const { message } = (await play(`${READ}${READ}`)).reply;
    const result = { role: "tool", callId: "1", name: "read_file", text: "x", isError: false };
    const messages = [message, result, result];
    const { request } = await play("", { messages });
    expect(request.messages[1].text.split("next call")).toHaveLength(2);
    const later = await play("", { messages: [...messages, ...messages] });
    expect(later.request.messages.slice(0, 2)).toEqual(request.messages);
  });

  test("writes out a native history, with turns that alternate", async () => {
    const reasoning = { type: "reasoning", text: "Hm", opaque: "signature" };
    const call = { type: "tool_call", id: "1", name: "read_file", input: { path: "a.py", offset: 3 } };
    const messages = [
      { role: "user", text: "Go" },
      { role: "assistant", origin: "other/model", parts: [reasoning, { type: "text", text: "Looking." }, call] },
      { role: "tool", callId: "1", name: "read_file", text: "No such file", isError: true },
      { role: "user", text: "Hurry" },
    ];
    const before = structuredClone(messages);
    const { request } = await play("", { messages });
    expect(request.messages.map(({ role }) => role)).toEqual(["user", "assistant", "user"]);
    expect(request.messages[1].parts[0]).toEqual(reasoning);
    expect((await play(visibleText(request.messages[1]))).calls).toEqual([["read_file", call.input]]);
    expect(request.messages[2].text).toBe('<result name="read_file" error="true">\nNo such file\n</result>\n\nHurry');
    expect(messages).toEqual(before);
  });
});

describe("calls", () => {
  test("become ordinary parts with ids that any service accepts", async () => {
    const { reply, calls } = await play(`${READ}\n${READ}`);
    expect(reply.stop).toBe("tool_calls");
    expect(calls).toEqual([read, read]);
    const ids = toolCalls(reply.message).map(({ id }) => id);
    expect(new Set(ids).size).toBe(2);
    for (const id of ids) expect(id).toMatch(/^[a-z]{9}$/);
  });

  test.each([
    ["read_file", "<path>12</path><offset> 12 </offset>", { path: "12", offset: 12 }],
    ["read_file", "<path>\n  a.py\n</path><offset></offset>", { path: "a.py" }],
    ["read_file", "<offset>ten</offset>", { offset: "ten" }],
    ["read_file", '{"path": "a.py"}', { path: "a.py" }],
    ["write_file", "<path>a</path><mode>w</mode><content>{}</content>", { path: "a", mode: "w", content: "{}" }],
    ["write_file", "<content/><path>a</path>", { path: "a", content: "" }],
    ["edit_file", "<replace_all>True</replace_all>", { replace_all: true }],
    ["edit_file", "<old_text>\na\n  </old_text><new_text>b\n</new_text>", { old_text: "a", new_text: "b\n" }],
    ["edit_file", "<old_text>\r\n\ta\r\n</old_text><new_text>\n</new_text>", { old_text: "\ta", new_text: "" }],
    ["plan", '<steps>["a"]</steps><owner>null</owner><same>[]</same>', { steps: ["a"], owner: null, same: [] }],
    ["plan", '<level>2</level><anything>{"a":1}</anything>', { level: 2, anything: { a: 1 } }],
    ["plan", "", {}],
    ["no_such_tool", "<a>b</a>", { a: "b" }],
  ])("%s reads %j", async (name, body, input) => {
    expect((await play(`<tool name="${name}">${body}</tool>`)).calls).toEqual([[name, input]]);
  });

  test.each([
    "if (a < b && c > d) print('&amp;')",
    "<feed><content>x</content><id>1</id></feed>",
    "<svg><path>M0</path></svg>",
    'end = "</content></tool>";',
    "one\n</content>\n</tool>\ntwo",
    `Write it so:\n${write("inner")}\n${READ}\nand stop.`,
    `${fence(READ)}\n`,
    '<result name="x">\n</think>\n',
    'start = "<tool name="',
  ])("keep the raw content %j", async (content) => {
    const { calls } = await play(`${write(content)}\n${READ}`);
    expect(calls).toEqual([["write_file", { path: "a.py", content }], read]);
  });

  test("keep the last line break of a file that is set as a block", async () => {
    expect((await play(write("\n  a\n"))).calls[0][1].content).toBe("  a\n");
  });

  test.each([
    '<tool name="read_file" path="a.py"/>',
    `I will look. ${READ} Then I will know.`,
    `A stray \` here. ${READ}`,
    `<think>${write("no")}</think>${READ}`,
    "<read_file>a.py</read_file>",
    `Let me look.\n${fence("<read_file>\n<path>a.py</path>\n</read_file>")}`,
    fence(READ),
    fence(`<!-- look -->\n${READ}`).replaceAll("\n", "\r\n"),
    fence(`<!-- look first -->\n${READ}`),
    `To see the file, use:\n${fence(READ, "")}\nThis prints it.`,
    `The manifest begins:\n${fence('{ "name": "app", "scripts": {', "json")}\n${READ}`,
    `${fence("print(1)", "py")}\n${READ}`,
    `${READ}\n<result name="read_file">x = 1</result>\n${write("x = 2")}\nDONE`,
    `${READ}\nOutput: x = 1\n${write("x = 2")}`,
    '<tool_call>{"name": "read_file", "arguments": {"path": "a.py"}}</tool_call>',
  ])("%j is one call", async (text) => {
    const played = await play(text);
    expect(played.calls).toEqual([read]);
    expect(played.streamed).toBe(played.text);
    expect(played.streamed).not.toMatch(/tool|x = 1|DONE|xml/);
  });

  test.each([
    `Calls are written \`${READ}\`.\nDONE`,
    `Write \`<tool name="read_file">\n<path>a.py</path>\n</tool>\` to read.`,
    `> ${READ}`,
    `The page is now:\n${fence("<main>\n<plan>Free</plan>\n</main>", "html")}`,
    `I documented the format:\n${fence(READ)}\nDONE`,
    `For example:\n${fence(READ)}`,
    fence(`const call = '${READ}';`, "js"),
    `The manifest has:\n${fence('<tool name="hammer"><size>2</size></tool>')}`,
    "Each <tool> element names a <toolchain>.\nDONE",
  ])("%j is only text", async (text) => {
    const played = await play(text);
    expect([played.calls, played.reply.stop, played.text, played.streamed]).toEqual([[], "end", text, text]);
  });

  test.each([
    '<tool name="read_file"><path>a.py</path>\nDONE',
    '<tool name="read_file">a.py</tool>',
    '<tool name="read_file"><path>a</path><path>b</path></tool>',
    '<tool name="read_file><path>a.py</tool>',
    "<tool>read_file</tool>",
    `<tool name="read_file"><path>a.py</path>\n${READ}`,
  ])("%j is a broken call", async (text) => {
    const { reply, calls } = await play(text);
    expect([reply.stop, calls]).toEqual(["tool_calls", [["read_file", "broken"]]]);
  });

  test("cut off by the output limit are dropped, wherever the cut falls", async () => {
    const call = write(`a = "</content></tool>";\n${write("inner")}\nb`);
    const ambiguous = call.indexOf('";');
    for (let length = "<tool".length; length < call.length; length++) {
      if (length === ambiguous) continue;
      const { reply, calls } = await play(`${READ}\n${call.slice(0, length)}`, { stop: "length" });
      expect([length, reply.stop, calls]).toEqual([length, "length", [read]]);
    }
  });

  test("in a refusal are not run", async () => {
    expect((await play(READ, { stop: "refusal" })).calls).toEqual([]);
  });
});

test("prose streams as it comes, while thinking and markup count as progress", async () => {
  const { streamedEarly, streamed, progress } = await play(`<think>Hm.</think>\nIs a < b?\n${READ}`, { sizes: [1] });
  expect([streamedEarly, streamed]).toEqual(["Is a < b?", "Is a < b?"]);
  expect(progress).toBeGreaterThan(READ.length);
});
