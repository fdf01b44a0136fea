import { NO_USAGE, toolCalls, visibleText } from "../../../providers/messages.js";
import { withNativeCalls, withTextProtocol } from "../../../src/agent/text-protocol/index.js";

const string = { type: "string" };
const tool = (name, properties, required = []) => ({
  name,
  description: `Does ${name}.`,
  parameters: { type: "object", properties, required },
});

export const tools = [
  tool("read_file", { path: string, offset: { type: "integer", description: "First line" } }, ["path"]),
  tool("write_file", { path: string, content: string }, ["path", "content"]),
  tool("edit_file", { path: string, old_text: string, new_text: string, replace_all: { type: "boolean" } }),
  tool("run_command", { command: string }, ["command"]),
  tool("plan", {
    steps: { type: "array", items: string },
    owner: { anyOf: [{ type: "object" }, { type: "null" }] },
    same: { $ref: "#/properties/steps" },
    level: { enum: [1, 2] },
    anything: {},
  }),
];

export const READ = '<tool name="read_file"><path>a.py</path></tool>';

export const harmony = (calls) =>
  calls
    .map(([name, input]) => `<|channel|>commentary to=functions.${name}<|message|>${JSON.stringify(input)}<|call|>`)
    .join("<|start|>assistant");

export function kimi(calls) {
  const one = ([name, input]) =>
    `<|tool_call_begin|>functions.${name}:0<|tool_call_argument_begin|>${JSON.stringify(input)}<|tool_call_end|>`;
  return `<|tool_calls_section_begin|>${calls.map(one).join("")}<|tool_calls_section_end|>`;
}

export function glm(calls) {
  const pair = ([key, value]) =>
    `<arg_key>${key}</arg_key><arg_value>${typeof value === "string" ? value : JSON.stringify(value)}</arg_value>`;
  return calls
    .map(([name, input]) => `<tool_call>${name}${Object.entries(input).map(pair).join("")}</tool_call>`)
    .join("");
}

export function replyOf(text, stop = "end") {
  return {
    message: { role: "assistant", origin: "test/model", parts: [{ type: "text", text }] },
    stop,
    usage: NO_USAGE,
  };
}

export function callsOf(reply) {
  return toolCalls(reply.message).map(({ name, input, unparsed }) => [name, unparsed === undefined ? input : "broken"]);
}

/** Plays `text` through a protocol, in chunks whose sizes repeat `sizes`. */
export async function play(text, { stop = "end", sizes = [7], messages = [], protocol = "text" } = {}) {
  const seen = { streamed: "", streamedEarly: "", progress: 0, request: undefined };
  const provider = (protocol === "text" ? withTextProtocol : withNativeCalls)({
    id: "test/model",
    async generate(request, io) {
      seen.request = request;
      for (let start = 0, turn = 0; start < text.length; turn++) {
        const end = start + sizes[turn % sizes.length];
        io.onText(text.slice(start, end));
        start = end;
      }
      seen.streamedEarly = seen.streamed;
      return replyOf(text, stop);
    },
  });
  const reply = await provider.generate(
    { system: "Be brief.", messages, tools },
    {
      signal: new AbortController().signal,
      onText: (chunk) => (seen.streamed += chunk),
      onProgress: () => seen.progress++,
    },
  );
  return { ...seen, reply, calls: callsOf(reply), text: visibleText(reply.message) };
}
