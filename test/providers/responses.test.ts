import { expect, test } from "vitest";
import { ask, open, serve } from "./support.js";
import { event } from "./wires.js";

const MESSAGE = { type: "message", id: "m", content: [{ type: "output_text", text: "Hello" }] };
const CALL = {
  type: "function_call",
  id: "f",
  call_id: "c",
  name: "read_file",
  arguments: '{"path":"a"}',
  status: "completed",
};
const BEGUN = { ...CALL, arguments: "", status: "in_progress" };

const added = (item, output_index) => ({ type: "response.output_item.added", item, output_index });
const done = (item, output_index) => ({ type: "response.output_item.done", item, output_index });
const said = (delta, place) => ({ type: "response.output_text.delta", delta, ...place });
const argued = (place) => ({ type: "response.function_call_arguments.delta", delta: CALL.arguments, ...place });
const completed = (...output) => ({ type: "response.completed", response: { output } });

test.for([
  [
    "ids that change",
    [
      said("Hello", { output_index: 0, item_id: "x" }),
      done(MESSAGE, 0),
      added({ ...BEGUN, id: "y" }, 1),
      done(CALL, 1),
      completed(),
    ],
  ],
  [
    "no indexes",
    [
      said("Hel", { item_id: "m" }),
      done(MESSAGE),
      added(BEGUN),
      argued({ item_id: "f" }),
      done(CALL),
      completed(MESSAGE, CALL),
    ],
  ],
  ["items only at the end", [said("Hello", { item_id: "m" }), completed(MESSAGE, CALL)]],
  ["a call only at the end", [done(MESSAGE, 0), completed(MESSAGE, CALL)]],
  ["a call finished only at the end", [done(MESSAGE, 0), added(BEGUN, 1), completed(MESSAGE, CALL)]],
  [
    "nothing but pieces",
    [said("Hello", { output_index: 0 }), added(BEGUN, 1), argued({ output_index: 1 }), completed()],
  ],
])("a Responses stream with %s gives its text and call once", async ([, events]) => {
  const { url } = await serve(events.map((data) => event(data)).join(""));
  expect(await ask(open({ provider: "openai", model: "m", baseUrl: url }))).toMatchObject({
    streamed: "Hello",
    stop: "tool_calls",
    message: { parts: [{ text: "Hello" }, { id: "c", input: { path: "a" } }] },
  });
});
