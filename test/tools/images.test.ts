import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import * as z from "zod";
import { defineTool, resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { ask, open, serve, user } from "../providers/support.js";
import { stream, TARGETS } from "../providers/wires.js";
import { cleanEnv } from "../support/folders.js";
import { calling, read } from "../support/process.mjs";
import { play } from "../support/runs.js";

const [PNG, JPEG] = ["red.png", "blue.jpg"].map((name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url)));
const IMAGE = { mediaType: "image/png", data: PNG.toString("base64") };
const URL_OF_IMAGE = `data:image/png;base64,${IMAGE.data}`;
const NOTE = "The image is not shown";
const files = { "shot.png": PNG };

const history = (image = { ...IMAGE }) => [
  user("Look"),
  { role: "assistant", origin: "other/model", parts: [{ type: "tool_call", id: "a", name: "read_file", input: {} }] },
  { role: "tool", callId: "a", name: "read_file", text: "A PNG.", images: [image], isError: false },
];

test("read_file shows an image by its content, and says what is wrong with one that no service would take", async () => {
  const tall = Buffer.from(PNG);
  tall.writeUInt32BE(9000, 20);
  const all = {
    ...files,
    "misnamed.png": JPEG,
    "half.png": PNG.subarray(0, 40),
    "half.jpg": JPEG.subarray(0, -9),
    "tall.png": tall,
    "heavy.png": Buffer.concat([PNG, Buffer.alloc(4e6)]),
  };
  const { requests } = await play([calling(...Object.keys(all).map(read)), "DONE"], { files: all });
  expect(requests[1].messages.slice(2).map(({ text, images }) => [text, images])).toEqual([
    ["shot.png is a PNG image of 12 x 8 pixels.", [IMAGE]],
    ["misnamed.png is a JPEG image of 20 x 10 pixels.", [{ mediaType: "image/jpeg", data: JPEG.toString("base64") }]],
    ["half.png is not a whole PNG or JPEG image.", undefined],
    ["half.jpg is not a whole PNG or JPEG image.", undefined],
    [expect.stringContaining("at most 8000"), undefined],
    [expect.stringContaining("image of 4 MB, over 3.8 MB"), undefined],
  ]);
});

const SENT = {
  anthropic: (body) => [
    body.messages[2].content[0].content[1],
    { type: "image", source: { type: "base64", media_type: "image/png", data: IMAGE.data } },
  ],
  gemini: (body) => [
    body.contents[2].parts[0].functionResponse.parts[0],
    { inlineData: { mimeType: "image/png", data: IMAGE.data } },
  ],
  responses: (body) => [body.input[2].output[1], { type: "input_image", image_url: URL_OF_IMAGE, detail: "auto" }],
  chat: (body) => [body.messages[4].content[1], { type: "image_url", image_url: { url: URL_OF_IMAGE } }],
};

test.for(TARGETS)("$provider gets an image in the form of $wire, and a note once it refuses", async (target) => {
  const { provider, model, wire } = target;
  const refusal = { status: 400, body: { error: { message: "this model does not support image input" } } };
  const { url, requests } = await serve(refusal, stream(wire, { text: "Seen." }));
  const [connection, messages] = [open({ provider, model, baseUrl: url }), history()];
  for (const each of [messages, messages, history()])
    expect((await ask(connection, { messages: each })).streamed).toBe("Seen.");

  const [sent, expected] = SENT[wire](requests[0].body);
  expect(sent).toEqual(expected);
  expect(requests.map(({ raw }) => raw.includes(IMAGE.data))).toEqual([true, false, false, true]);
  expect(requests.map(({ raw }) => raw.includes(NOTE))).toEqual([false, true, true, false]);
  expect("copilot-vision-request" in requests[0].headers).toBe(provider === "copilot");
});

test.for([
  [404, "No endpoints found that support image input", 2],
  [500, "image input is not supported by this server", 2],
  [500, "The server had an error", 1],
])("HTTP %i, %s: %i requests", async ([status, message, count]) => {
  const { url, requests } = await serve({ status, body: { error: { message } } });
  const { error } = await ask(open({ provider: "ollama", model: "m", baseUrl: url }), { messages: history() });
  expect([error.name, requests.length]).toEqual(["ProviderError", count]);
});

test("an image comes back whole after a resume, even where it looks like a secret", async () => {
  const env = cleanEnv({ SOME_TOKEN: IMAGE.data.slice(20, 44) });
  const { cwd, result } = await play([calling(read("shot.png")), new Error("down")], { files, env });
  expect(result.status).toBe("failed");
  const provider = scriptedProvider(["DONE"]);
  expect((await resume(result.runId, { cwd, env, provider }).result).status).toBe("completed");
  expect(provider.requests[0].messages[2].images).toEqual([IMAGE]);
});

test("the text protocol carries images, and images: off makes them notes", async () => {
  const call = '<tool name="read_file"><path>shot.png</path></tool>';
  const text = await play([call, "DONE"], { files, toolProtocol: "text" });
  expect(text.requests[1].messages.at(-1)).toMatchObject({ role: "user", images: [IMAGE] });

  const off = await play([calling(read("shot.png")), "DONE"], { files, images: "off" });
  expect([off.told(1), off.requests[1].messages.at(-1).images]).toEqual([expect.stringContaining(NOTE), undefined]);
});

test("new screenshots are no repetition, and old ones go before a request holds too many", async () => {
  let shots = 0;
  const execute = () => ({ text: "Taken.", images: [{ ...IMAGE, data: btoa(`shot ${++shots}`) }] });
  const tools = [defineTool({ name: "shoot", description: "", input: z.object({}), readOnly: true, execute })];
  const { requests, result } = await play((_, index) => (index < 22 ? calling({ name: "shoot" }) : "DONE"), { tools });
  const counts = requests.map(({ messages }) => messages.flatMap(({ images }) => images ?? []).length);
  expect([result.iterations, ...counts.slice(-3)]).toEqual([1, 20, 10, 11]);
  expect(requests.at(-1).messages[2].text).toContain("old image was removed");
});
