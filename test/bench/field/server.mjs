// Asks any agent for the same shell commands, in the wire format that it speaks, and notes when each request came.
import { once } from "node:events";
import { createServer } from "node:http";

const SHELL_TOOL = /^(run_command|bash|run_shell_command|exec_command|shell_command)$/i;
const named = (events) => events.map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`).join("");

const WIRES = {
  "/messages": {
    tools: (body) => body.tools?.map(({ name, input_schema }) => [name, input_schema]),
    stream({ id, call, text }, { model }) {
      const usage = { input_tokens: 1000, output_tokens: 20 };
      const message = { id, model, usage, type: "message", role: "assistant", content: [] };
      const [content_block, delta] = call
        ? [
            { type: "tool_use", id: `toolu_${id}`, name: call.name, input: {} },
            { type: "input_json_delta", partial_json: JSON.stringify(call.input) },
          ]
        : [
            { type: "text", text: "" },
            { type: "text_delta", text },
          ];
      return named([
        { type: "message_start", message },
        { type: "content_block_start", index: 0, content_block },
        { type: "content_block_delta", index: 0, delta },
        { type: "content_block_stop", index: 0 },
        { type: "message_delta", delta: { stop_reason: call ? "tool_use" : "end_turn" }, usage },
        { type: "message_stop" },
      ]);
    },
  },
  "/responses": {
    tools: (body) => body.tools?.map(({ name, parameters }) => [name, parameters]),
    stream({ id, call, text }) {
      const item = call
        ? { type: "function_call", call_id: `call_${id}`, name: call.name, arguments: JSON.stringify(call.input) }
        : { type: "message", role: "assistant", content: [{ type: "output_text", text }] };
      const usage = { input_tokens: 1000, output_tokens: 20, total_tokens: 1020 };
      return named([
        { type: "response.created", response: { id } },
        { type: "response.output_item.done", output_index: 0, item },
        { type: "response.completed", response: { id, status: "completed", usage } },
      ]);
    },
  },
  ":streamGenerateContent": {
    tools: (body) =>
      body.tools
        ?.flatMap((tool) => tool.functionDeclarations ?? [])
        .map((tool) => [tool.name, tool.parametersJsonSchema]),
    stream({ call, text }) {
      const parts = [call ? { functionCall: { name: call.name, args: call.input } } : { text }];
      const candidates = [{ content: { role: "model", parts }, finishReason: "STOP" }];
      return `data: ${JSON.stringify({ candidates, usageMetadata: { promptTokenCount: 1000, candidatesTokenCount: 20 } })}\n\n`;
    },
  },
};

function inputFor({ properties, required = [] }, command) {
  const isText = (key) => properties[key].type === "string";
  const others = required.map((key) => [key, isText(key) ? "step" : null]);
  return Object.fromEntries([...others, ["cmd" in properties ? "cmd" : "command", command]]);
}

/** `requests` holds those that offer a shell. Others, such as one for a title, get a word and are not counted. */
export async function startCommandServer(commands) {
  const requests = [];
  let served = 0;
  const server = createServer(async (incoming, response) => {
    const bytes = Buffer.concat(await incoming.toArray());
    const receivedAt = performance.now();
    const wire = Object.entries(WIRES).find(([end]) => incoming.url.split("?")[0].endsWith(end))?.[1];
    if (!wire) return response.writeHead(404).end("{}");
    const body = JSON.parse(bytes);
    const [name, schema] = wire.tools(body)?.find(([each]) => SHELL_TOOL.test(each)) ?? [];
    const command = name && commands[requests.length];
    const call = command && { name, input: inputFor(schema, command) };
    const reply = wire.stream({ id: `r${served++}`, call, text: "DONE" }, body);
    response.writeHead(200, { "content-type": "text/event-stream" }).end(reply);
    if (name) requests.push({ body, size: bytes.length, receivedAt, answeredAt: performance.now() });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    close: () => server.close().closeAllConnections(),
  };
}
