import { getEventListeners } from "node:events";
import { createServer } from "node:http";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ProviderError } from "../../providers/contract.js";
import { toolCalls, visibleText } from "../../providers/messages.js";
import { ask, KEY, listen, open, result, serve, user } from "./support.js";
import { AWKWARD_HISTORY, CLOUD_ENV, CLOUD_TARGETS, SIGNATURE, stream, TARGETS, USAGE, WIRES } from "./wires.js";

const READ_A = { id: "call_a", name: "read_file", input: { path: "a.txt" } };
const READ_B = { id: "call_b", name: "read_file", input: { path: "é/b.txt" } };
const WORK = { thinking: "Two files.", text: "Reading both, naïvely.", calls: [READ_A, READ_B] };

const resultsFor = ({ message }) => [
  message,
  ...toolCalls(message).map((call) => result(call, `Text of ${call.input.path}`)),
];
const withoutMarks = (value) =>
  JSON.stringify(value, (key, item) => (key.endsWith("cache_control") ? undefined : item));

const ON_A_PLAN = { provider: "chatgpt", model: "gpt-6.1-sol", wire: "responses" };

describe.for([...TARGETS, ...CLOUD_TARGETS, ON_A_PLAN])(
  "$provider on $wire",
  ({ provider, model, wire: name, variable }) => {
    const wire = WIRES[name];
    const DONE = stream(name, { text: "All done." });
    const unfinished = wire.events(WORK).slice(0, -wire.closingEvents).join("");

    async function start(...replies) {
      const server = await serve(...replies);
      const connection = open(
        { provider, model, baseUrl: server.url, apiKey: undefined },
        { env: { ...CLOUD_ENV, [variable]: ` ${KEY}\r\n` } },
      );
      return { ...server, connection };
    }

    test("streams text, and returns calls and usage", async () => {
      const { connection, requests } = await start({ sse: stream(name, WORK), bytesAtATime: 11 });
      const reply = await ask(connection);
      expect(reply).toMatchObject({ stop: "tool_calls", usage: USAGE, streamed: WORK.text });
      expect(reply.message.origin).toBe(`${provider}/${model}`);
      expect(visibleText(reply.message)).toBe(WORK.text);
      expect(toolCalls(reply.message)).toMatchObject(WORK.calls);
      expect(reply.message.parts[0]).toMatchObject({ type: "reasoning", text: WORK.thinking });
      expect(reply.progress).toBeGreaterThan(0);
      const { headers } = requests[0];
      const key = headers["x-api-key"] ?? headers["x-goog-api-key"] ?? headers["api-key"];
      expect(key ?? headers.authorization.replace("Bearer ", "")).toBe(KEY);
    });

    test("sends signatures back, after a trip through JSON, and keeps the prefix stable", async () => {
      const { connection, requests } = await start(stream(name, WORK));
      const messages = [user("Go")];
      for (let turn = 0; turn < 4; turn++)
        messages.push(...JSON.parse(JSON.stringify(resultsFor(await ask(connection, { messages })))));
      expect(requests[1].raw).toContain(SIGNATURE);
      for (const [index, { body }] of requests.slice(1).entries()) {
        const before = requests[index].body;
        expect(withoutMarks(wire.history(body).slice(0, wire.history(before).length))).toBe(
          withoutMarks(wire.history(before)),
        );
        const settings = (whole) => Object.entries(whole).filter(([, value]) => value !== wire.history(whole));
        expect(JSON.stringify(settings(body))).toBe(JSON.stringify(settings(before)));
      }
      // The server gave the same two ids every time.
      expect(new Set(messages.filter(({ role }) => role === "tool").map(({ callId }) => callId)).size).toBe(8);
    });

    test("keeps signatures from any other model", async () => {
      const { connection, requests } = await start(stream(name, WORK));
      const [message, ...results] = resultsFor(await ask(connection));
      await ask(connection, { messages: [user("Go"), { ...message, origin: `${provider}/another` }, ...results] });
      expect(requests[1].raw).not.toContain(SIGNATURE);
      expect(requests[1].raw).not.toContain(WORK.thinking);
    });

    test("mends an awkward history", async () => {
      const { connection, requests } = await start(DONE);
      const messages = structuredClone(AWKWARD_HISTORY);
      expect(await ask(connection, { system: "", messages, tools: [] })).toMatchObject({ stop: "end" });
      const [{ body, raw }] = requests;
      expect(messages).toEqual(AWKWARD_HISTORY);
      expect(wire.callIds(body)).toHaveLength(5);
      expect(wire.resultIds(body)).toEqual(wire.callIds(body));
      for (const id of wire.callIds(body)) expect(id).toMatch(/^[\w-]{1,40}$/);
      expect(body.tools).toBeUndefined();
      expect(raw).toContain("Half a pair: \ufffd, and a path: C:\\\\ud83d");
      expect(raw).not.toMatch(/foreign-secret|udc00|made up|:""|"content":\[\]/);
      for (const said of ["And more.", "Straight after results.", "stray"]) expect(raw).toContain(said);
    });

    test("leaves out the call that the output limit cut off", async () => {
      const { connection } = await start(
        stream(name, { calls: [READ_A, { ...READ_B, raw: '{"path":"b' }], stop: "length" }),
      );
      const { stop, message } = await ask(connection);
      expect(stop).toBe("length");
      expect(toolCalls(message)).toMatchObject([READ_A]);
    });

    test.skipIf(name === "gemini")("hands over arguments that are not JSON", async () => {
      const { connection } = await start(stream(name, { calls: [{ ...READ_A, raw: "{path: a}" }] }));
      expect(toolCalls((await ask(connection)).message)).toMatchObject([{ input: {}, unparsed: "{path: a}" }]);
    });

    test("reports a refusal, an empty reply and a call without an id", async () => {
      const replies = [{ ...WORK, stop: "refusal" }, {}, { calls: [{ ...READ_A, id: undefined }] }];
      const { connection } = await start(...replies.map((reply) => stream(name, reply)));
      const refusal = await ask(connection);
      expect([refusal.stop, toolCalls(refusal.message)]).toEqual(["refusal", []]);
      expect(await ask(connection)).toMatchObject({ stop: "end", message: { parts: [] } });
      expect(toolCalls((await ask(connection)).message)[0].id).toMatch(/^\w+$/);
    });

    test.for([
      ["ends early", { sse: unfinished }],
      ["ends inside an event", { sse: unfinished.slice(0, -9) }],
      ["is reset", { sse: unfinished, ending: "reset" }],
      ["is empty", { sse: "" }],
    ])("a stream that %s is a network error, and is not retried", async ([, reply]) => {
      const { connection, requests } = await start(reply);
      const { error } = await ask(connection);
      expect(error).toBeInstanceOf(ProviderError);
      expect(error).toMatchObject({ kind: "network", retryable: true, problem: undefined });
      expect(requests).toHaveLength(1);
    });

    test("reads an error inside a stream", async () => {
      const { connection } = await start(unfinished + wire.overloaded);
      expect((await ask(connection)).error.kind).toBe("overloaded");
    });

    test("takes a last event without its blank line", async () => {
      const { connection } = await start(DONE.trimEnd());
      expect(await ask(connection)).toMatchObject({ stop: "end", usage: USAGE });
    });

    test("does not count keep-alives as progress", async () => {
      const { connection } = await start(wire.ping.repeat(3));
      expect(await ask(connection)).toMatchObject({ progress: 0, streamed: "", error: { kind: "network" } });
    });

    test("waits an hour for a slow model, whatever its SDK would do", async () => {
      vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
      onTestFinished(() => void vi.useRealTimers());
      const server = createServer((_, response) => {
        vi.advanceTimersByTime(3_600_000);
        response.writeHead(200, { "content-type": "text/event-stream" }).end(DONE);
      });
      const connection = open({ provider, model, baseUrl: (await listen(server)).url }, { env: CLOUD_ENV });
      expect((await ask(connection)).streamed).toBe("All done.");
    });

    test("passes on the server's delay, without retrying", async () => {
      const { connection, requests } = await start({
        status: 429,
        headers: { "retry-after": "7" },
        body: { error: { message: "Slow down" } },
      });
      expect((await ask(connection)).error).toMatchObject({ kind: "rate_limit", retryAfterMs: 7000 });
      expect(requests).toHaveLength(1);
    });

    test.skipIf(!variable)("names the variable of a rejected key, and never the key", async () => {
      const { connection } = await start({ status: 401, body: { error: { message: `Bad key ${KEY}\u001b[2J` } } });
      const { error } = await ask(connection);
      expect(error.kind).toBe("auth");
      expect(error.message).toContain(`rejected the API key (HTTP 401: Bad key [key] [2J). Check ${variable}.`);
      expect(error.cause).toBeUndefined();
    });

    test("stops at the signal, and frees the socket", async () => {
      const { connection, sockets } = await start({ sse: unfinished, ending: "hold" });
      const controller = new AbortController();
      const reason = new Error("Enough");
      const { error } = await ask(
        connection,
        {},
        { signal: controller.signal, onText: () => controller.abort(reason) },
      );
      expect(error).toBe(reason);
      await vi.waitFor(() => expect(sockets.size).toBe(0), 20_000);
    });

    test("leaves no listener on the signal, and no socket after close", async () => {
      const { connection, sockets } = await start(DONE);
      const { signal } = new AbortController();
      await ask(connection, {}, { signal });
      expect(getEventListeners(signal, "abort")).toEqual([]);
      expect(sockets.size).toBe(1);
      await connection.close();
      await vi.waitFor(() => expect(sockets.size).toBe(0), { timeout: 20_000, interval: 5 });
    });

    test("takes nothing from process.env, and prints nothing", async () => {
      const decoy = await serve(DONE);
      const urls = ["ANTHROPIC_BASE_URL", "OPENAI_BASE_URL", "GOOGLE_GEMINI_BASE_URL", "HTTP_PROXY", "http_proxy"];
      const values = [
        "ANTHROPIC_API_KEY",
        "ANTHROPIC_AUTH_TOKEN",
        "OPENAI_API_KEY",
        "OPENAI_ORG_ID",
        "OPENAI_PROJECT_ID",
        "GOOGLE_API_KEY",
        "GOOGLE_CLOUD_QUOTA_PROJECT",
        "AWS_SESSION_TOKEN",
        "OPENAI_API_VERSION",
      ];
      for (const key of urls) vi.stubEnv(key, decoy.url);
      for (const key of values) vi.stubEnv(key, "ambient");
      for (const key of ["ANTHROPIC_CUSTOM_HEADERS", "OPENAI_CUSTOM_HEADERS"]) vi.stubEnv(key, "x-extra: ambient");
      for (const key of ["ANTHROPIC_LOG", "OPENAI_LOG"]) vi.stubEnv(key, "debug");
      vi.stubEnv("GOOGLE_GENAI_USE_VERTEXAI", "true");
      const printers = ["log", "info", "debug", "warn", "error"].map((method) => vi.spyOn(console, method));
      onTestFinished(() => void vi.unstubAllEnvs().restoreAllMocks());

      const { connection, requests } = await start(DONE, "event: message_start\ndata: {broken\n\n");
      expect((await ask(connection)).stop).toBe("end");
      expect((await ask(connection)).error.kind).toBe("network");
      expect(JSON.stringify(requests)).not.toContain("ambient");
      expect(decoy.requests).toEqual([]);
      for (const printer of printers) expect(printer).not.toHaveBeenCalled();
    });
  },
);
