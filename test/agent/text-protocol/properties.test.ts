import fc from "fast-check";
import { expect, test } from "vitest";
import { writeCall } from "../../../src/agent/text-protocol/history.js";
import { recoverCalls } from "../../../src/agent/text-protocol/recover.js";
import { separateThinking } from "../../../src/agent/text-protocol/thinking.js";
import { callsOf, play, READ, replyOf, tools } from "./support.js";

const settings = { seed: 7, numRuns: 500 };
const sizes = fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1, maxLength: 5 });
const textOf = (pieces) =>
  fc
    .array(
      fc.oneof({ weight: 4, arbitrary: fc.constantFrom(...pieces) }, fc.string({ unit: "grapheme", maxLength: 4 })),
      { maxLength: 14 },
    )
    .map((all) => all.join(""));

// Left out is what no reader can tell from the call's own tags, such as a bare `</old_text><new_text>`.
const HOSTILE = [
  ...["<", ">", "&amp;", "\n", "\r\n", "  ", '"', "`", "\n```\n", "$&", "{", "\n</think>\n", "<think>"],
  ...["</content>;", "</old_text>;", "</new_text>;", "</path>", "</tool>", "<path>", '"</content></tool>"'],
  READ,
  '\n<tool name="write_file"><path>b</path><content>c</content></tool>\n',
  '<tool name="edit_file"><path>b</path><old_text>c</old_text><new_text>d</new_text></tool>',
];
const MARKUP = [
  ...HOSTILE,
  ...['<tool name="write_file">', "<tool", "<content>", "</content>", "<tool_call>", "</tool_call>", "[TOOL_CALLS]"],
  ...["<function=plan>", "<parameter=steps>", "</parameter>", "</function>", "}", "[", "```xml\n", "<result>", "I'll "],
  ...[
    '{"name": "plan", "arguments": {',
    '{"name": "plan", "arguments": {}}',
    "<plan>",
    "</plan>",
    "<b>",
    "<__proto__>",
    "</__proto__>",
  ],
];

const value = textOf(HOSTILE);
const path = fc.constant("a.py");
const call = fc.oneof(
  fc.tuple(fc.constant("write_file"), fc.record({ path, content: value })),
  fc.tuple(fc.constant("write_file"), fc.record({ content: value, path })),
  fc.tuple(fc.constant("edit_file"), fc.record({ path, old_text: value, new_text: value, replace_all: fc.boolean() })),
  fc.tuple(fc.constant("plan"), fc.record({ steps: fc.array(value, { maxLength: 2 }) })),
);

test("calls with hostile contents read back as they were written", async () => {
  const property = fc.asyncProperty(fc.array(call, { minLength: 1, maxLength: 3 }), sizes, async (calls, sizes) => {
    const markup = calls.map(([name, input]) => writeCall({ name, input })).join("\n");
    const played = await play(`Working.\n${markup}`, { sizes });
    expect(played.calls).toEqual(calls);
    expect(played.streamed).toBe("Working.");
  });
  await fc.assert(property, settings);
});

test("whatever the text and its chunks, the stream shows the reply's visible text", async () => {
  const pieces = MARKUP.filter((piece) => !piece.includes("</think>"));
  const property = fc.asyncProperty(textOf(pieces), sizes, async (text, sizes) => {
    const played = await play(text, { sizes });
    expect(played.streamed).toBe(played.text.trimStart());
  });
  await fc.assert(property, settings);
});

test("any text gives a reply whose stop agrees with its calls", () => {
  const property = fc.property(textOf(MARKUP), (text) => {
    const reply = recoverCalls(separateThinking(replyOf(text)), tools);
    expect(reply.stop).toBe(callsOf(reply).length > 0 ? "tool_calls" : "end");
  });
  fc.assert(property, { ...settings, numRuns: 3000 });
});
