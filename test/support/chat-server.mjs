import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

/**
 * A scripted Chat Completions server on loopback, which refuses a history whose calls and results do not pair.
 * `script` is a list whose last reply repeats, or a function of the request. A reply is text, or
 * `{ text, calls, usage, status, headers, message, hang, cut }`.
 */
export async function startChatServer(script) {
  const requests = [];
  const rejections = [];
  const server = createServer(async (incoming, response) => {
    const body = await json(incoming).catch(() => undefined);
    if (!body) return response.destroy();
    const problem = unpaired(body.messages);
    if (problem) rejections.push(problem);
    const request = { ...body, headers: incoming.headers, index: requests.length };
    requests.push(request);
    const next =
      typeof script === "function" ? await script(request) : script[Math.min(request.index, script.length - 1)];
    answer(
      response,
      problem ? { status: 400, message: problem } : typeof next === "string" ? { text: next } : next,
      request.index,
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/v1`;
  return {
    url,
    requests,
    rejections,
    flags: ["--provider", "openai-compatible", "--model", "scripted", "--base-url", url],
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}

function unpaired(messages) {
  let open = [];
  for (const message of messages) {
    if (message.role === "tool" && message.tool_call_id !== open.shift()) return "a result without its call";
    if (message.role !== "tool" && open.length > 0) return "a call without its result";
    if (message.tool_calls) open = message.tool_calls.map(({ id }) => id);
  }
  return open.length > 0 || messages.at(-1).role === "assistant" ? "the history ends on the model's turn" : undefined;
}

function answer(
  response,
  { text, calls = [], usage = { input: 100, output: 10 }, status, headers, message, hang, cut },
  index,
) {
  response.writeHead(status ?? 200, { "content-type": status ? "application/json" : "text/event-stream", ...headers });
  if (status) return response.end(JSON.stringify({ error: { message: message ?? "Scripted failure." } }));
  const send = (data) => response.write(`data: ${JSON.stringify(data)}\n\n`);
  for (const content of text?.match(/.{1,7}/gsu) ?? []) send({ choices: [{ index: 0, delta: { content } }] });
  if (hang) return response.flushHeaders();
  if (cut) return response.write("", () => response.destroy());
  const tool_calls = calls.map(({ name, input }, position) => ({
    index: position,
    id: `call_${index}_${position}`,
    function: { name, arguments: JSON.stringify(input) },
  }));
  send({ choices: [{ index: 0, delta: { tool_calls }, finish_reason: calls.length > 0 ? "tool_calls" : "stop" }] });
  send({ choices: [], usage: { prompt_tokens: usage.input, completion_tokens: usage.output } });
  response.end("data: [DONE]\n\n");
}
