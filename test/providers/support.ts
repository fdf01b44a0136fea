import { once } from "node:events";
import { createServer } from "node:http";
import { text as readText } from "node:stream/consumers";
import { setImmediate as nextTick } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { connect } from "../../providers/index.js";
import { exclusively } from "../../src/store/exclusive.js";
import { storeLogin } from "../support/chatgpt-login.js";
import { tempFolder } from "../support/folders.js";
import { toFrames } from "./clouds/frames.js";

export const KEY = "dummy-key-0123456789";

export const TOOL = {
  name: "read_file",
  description: "Reads a file.",
  parameters: { type: "object", properties: { path: { type: "string" } }, additionalProperties: false },
};

export const user = (text) => ({ role: "user", text });
export const result = (call, text, isError = false) => ({
  role: "tool",
  callId: call.id,
  name: call.name,
  text,
  isError,
});

/** Listens on loopback until the test ends. */
export async function listen(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { port: server.address().port, url: `http://127.0.0.1:${server.address().port}`, sockets };
}

/**
 * Answers with each reply in turn; the last repeats. A reply is the text of a stream,
 * `{ sse, bytesAtATime, ending: "hold" | "reset" }` or `{ status, body, headers }`.
 */
export async function serve(...replies) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const raw = await readText(request);
    const index =
      requests.push({
        raw,
        body: JSON.parse(raw),
        url: request.url,
        headers: request.headers,
        port: request.socket.remotePort,
      }) - 1;
    const reply = replies[Math.min(index, replies.length - 1)];
    const whole = typeof reply === "string" ? { sse: reply } : reply;
    await answer(response, request.url.endsWith("/invoke-with-response-stream") ? asBedrock(whole) : whole);
  });
  return { ...(await listen(server)), requests };
}

/** Bedrock sends the same events in binary frames. A Buffer is taken to be frames already. */
function asBedrock({ sse, ...reply }) {
  if (sse === undefined) return reply;
  const headers = { "content-type": "application/vnd.amazon.eventstream" };
  return { ...reply, headers, sse: Buffer.isBuffer(sse) ? sse : toFrames(sse) };
}

async function answer(response, { sse, bytesAtATime, ending, status = 200, headers, body }) {
  response.writeHead(status, {
    "content-type": sse === undefined ? "application/json" : "text/event-stream",
    ...headers,
  });
  const bytes = Buffer.from(sse ?? (typeof body === "string" ? body : JSON.stringify(body)));
  const step = bytesAtATime ?? bytes.length;
  for (let at = 0; at < bytes.length; at += step) {
    await new Promise((resolve) => response.write(bytes.subarray(at, at + step), resolve));
    await nextTick();
  }
  if (ending === "reset") response.destroy();
  else if (ending !== "hold") response.end();
}

export function open(wanted, given = {}) {
  const [choice, settings] =
    wanted.provider === "chatgpt" && !given.env?.HOME ? loggedIn(wanted, given) : [wanted, given];
  const provider = connect(
    { apiKey: KEY, ...choice },
    { env: {}, cacheKey: "run-1", onSecret() {}, withLock: exclusively, ...settings },
  );
  onTestFinished(() => provider.close());
  return provider;
}

/** With a ChatGPT login for that server, whose token is the usual key. */
function loggedIn(choice, settings) {
  const HOME = tempFolder();
  storeLogin(HOME, choice.baseUrl, { access: KEY, refresh: `refresh-${KEY}` });
  return [
    { ...choice, baseUrl: `${choice.baseUrl}/v1` },
    { ...settings, env: { ...settings.env, HOME } },
  ];
}

/** One request. Gives the reply or the error, with what was streamed. */
export async function ask(provider, request = {}, io = {}) {
  const seen = { streamed: "", progress: 0 };
  const listeners = {
    signal: new AbortController().signal,
    onText: (text) => {
      seen.streamed += text;
    },
    onProgress: () => seen.progress++,
    ...io,
  };
  const outcome = await provider
    .generate({ system: "Be brief.", messages: [user("Hello")], tools: [TOOL], ...request }, listeners)
    .catch((error) => ({ error }));
  return { ...outcome, ...seen };
}

export const refusal = (message, status = 400) => ({ status, body: { error: { message } } });

/** A connection to a server that gives these replies, and the requests that reach it. */
export async function served({ provider, model, contextWindow }, ...replies) {
  const { url, requests } = await serve(...replies);
  return { connection: open({ provider, model, baseUrl: url }, { contextWindow }), requests };
}
