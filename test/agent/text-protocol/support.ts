import { NO_USAGE, toolCalls, visibleText } from "../../../providers/messages.js";
import { withTextProtocol } from "../../../src/agent/text-protocol/index.js";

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

/** Plays `text` through the text protocol, in chunks whose sizes repeat `sizes`. */
export async function play(text, { stop = "end", sizes = [7], messages = [] } = {}) {
  const seen = { streamed: "", streamedEarly: "", progress: 0, request: undefined };
  const provider = withTextProtocol({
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
