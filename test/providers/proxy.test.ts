import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer, request as forward } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { createServer as createSocketServer, connect as dial } from "node:net";
import { join } from "node:path";
import { build } from "esbuild";
import { execa } from "execa";
import { describe, expect, test, vi } from "vitest";
import { findProxy } from "../../providers/http/proxy.js";
import { sendRequest } from "../../src/http-client.js";
import { FOR_NODE } from "../support/bundling.mjs";
import { cleanEnv, repository, tempFolder } from "../support/folders.js";
import { ask, listen, open, serve } from "./support.js";
import { stream, TARGETS } from "./wires.js";

const HELLO = stream("chat", { text: "Hello there." });
const LOCAL = { provider: "openai-compatible", model: "local" };

/** A real proxy that reaches one port on loopback, whatever it is asked for. */
async function startProxy(port) {
  const seen = [];
  const note = ({ method, url, headers }) => seen.push({ method, url, login: headers["proxy-authorization"] });
  const server = createServer((request, response) => {
    note(request);
    const options = {
      host: "127.0.0.1",
      port,
      method: request.method,
      path: new URL(request.url).pathname,
      headers: request.headers,
    };
    request.pipe(forward(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))));
  });
  server.on("connect", (request, socket) => {
    note(request);
    const upstream = dial(port, "127.0.0.1", () => socket.write("HTTP/1.1 200 OK\r\n\r\n"));
    socket
      .on("error", () => {})
      .pipe(upstream.on("error", () => {}))
      .pipe(socket);
  });
  return { ...(await listen(server)), seen };
}

async function closedPort() {
  const server = createServer();
  const { url } = await listen(server);
  await new Promise((resolve) => server.close(resolve));
  return url;
}

test.for(TARGETS.slice(0, 3))(
  "$provider goes through HTTP_PROXY, with its login",
  async ({ provider, model, wire }) => {
    const server = await serve(stream(wire, { text: "Hello there." }));
    const proxy = await startProxy(server.port);
    const env = { HTTP_PROXY: `http://me:p%40ss@127.0.0.1:${proxy.port}` };
    expect(await ask(open({ provider, model, baseUrl: server.url }, { env }))).toMatchObject({
      streamed: "Hello there.",
      stop: "end",
    });
    expect(proxy.seen).toEqual([
      { method: "POST", url: expect.stringContaining(server.url), login: `Basic ${btoa("me:p@ss")}` },
    ]);
  },
);

test("NO_PROXY goes round it", async () => {
  const server = await serve(HELLO);
  const proxy = await startProxy(server.port);
  const env = { HTTP_PROXY: proxy.url, NO_PROXY: "example.com, 127.0.0.1" };
  expect((await ask(open({ ...LOCAL, baseUrl: server.url }, { env }))).stop).toBe("end");
  expect(proxy.seen).toEqual([]);
});

test("the signal and a reset reach through a proxy", async () => {
  const server = await serve({ sse: HELLO.slice(0, 90), ending: "hold" });
  const proxy = await startProxy(server.port);
  const connection = open({ ...LOCAL, baseUrl: server.url }, { env: { HTTP_PROXY: proxy.url } });
  const controller = new AbortController();
  const aborted = await ask(connection, {}, { signal: controller.signal, onText: () => controller.abort() });
  expect(aborted.error).toBe(controller.signal.reason);
  const cut = await ask(connection, {}, { onText: () => [...proxy.sockets].map((socket) => socket.destroy()) });
  expect(cut.error).toMatchObject({ kind: "network", problem: undefined });
});

test("a server or proxy that is not there is unreachable, and the message says which", async () => {
  const url = await closedPort();
  const direct = await ask(open({ provider: "ollama", model: "qwen3", baseUrl: url }));
  expect(direct.error).toMatchObject({ kind: "network", problem: "unreachable" });
  expect(direct.error.message).toMatch(/^Ollama cannot be reached at .* refused\. Start it with "ollama serve"/);

  const proxied = await ask(
    open({ ...LOCAL, baseUrl: url }, { env: { http_proxy: url.replace("//", "//me:secret@") } }),
  );
  expect(proxied.error).toMatchObject({ problem: "unreachable", message: expect.stringContaining("Check http_proxy") });
  expect(proxied.error.message).not.toContain("secret");
});

const hasOpenssl = !spawnSync("openssl", ["version"]).error;

test.skipIf(!hasOpenssl)("HTTPS is verified, directly and through a tunnel (needs openssl)", async () => {
  const root = tempFolder();
  const subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", `req -x509 -newkey rsa:2048 -nodes -keyout key -out cert ${subject}`.split(" "), {
    cwd: root,
    stdio: "pipe",
  });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(root, name)));
  const { port } = await listen(createSecureServer({ key, cert }, (_, response) => response.end(HELLO)));
  const proxy = await startProxy(port);
  const choice = { ...LOCAL, baseUrl: `https://127.0.0.1:${port}` };
  const envs = [{}, { HTTPS_PROXY: proxy.url }];
  for (const env of envs) expect((await ask(open(choice, { env }))).error.message).toContain("NODE_EXTRA_CA_CERTS");
  for (const env of envs) await expect(sendRequest(new URL(choice.baseUrl), env, {})).rejects.toThrow("self-signed");

  // Only a new process can be told to trust the certificate.
  const contents = `import { connect } from "./providers/index.ts";
    import { sendRequest } from "./src/http-client.ts";
    for (const env of ${JSON.stringify(envs)}) {
      const provider = connect(${JSON.stringify(choice)}, { env, cacheKey: "" });
      for (let times = 0; times < 2; times++) {
        await provider.generate({ system: "", messages: [], tools: [] }, { signal: new AbortController().signal, onText: (text) => process.stdout.write(text) });
        await new Promise((resolve) => setTimeout(resolve, 200));
      }
      await provider.close();
      process.stdout.write(String((await (await sendRequest(new URL("${choice.baseUrl}"), env, {})).text()).length));
    }`;
  const outfile = join(root, "client.mjs");
  const external = ["@anthropic-ai/sdk", "@google/genai", "kerberos"];
  await build({
    stdin: { contents, resolveDir: repository },
    ...FOR_NODE,
    outdir: root,
    outExtension: { ".js": ".mjs" },
    entryNames: "client",
    splitting: true,
    external,
  });
  proxy.seen.length = 0;
  const { stdout, stderr } = await execa(process.execPath, [outfile], {
    extendEnv: false,
    env: cleanEnv({ NODE_EXTRA_CA_CERTS: join(root, "cert") }),
  });
  expect({ stdout, stderr }).toEqual({ stdout: `Hello there.Hello there.${HELLO.length}`.repeat(2), stderr: "" });
  // The model's two requests share a tunnel.
  expect(proxy.seen).toEqual(Array(2).fill({ method: "CONNECT", url: `127.0.0.1:${port}` }));
});

test.for([
  ["https://api.example.com", "*", false],
  ["https://api.example.com", "EXAMPLE.com", false],
  ["https://api.example.com", "other.test .example.com", false],
  ["https://api.example.com", "*.example.com:443", false],
  ["https://api.example.com", "example.com:8443", true],
  ["https://notexample.com", "example.com,", true],
  ["https://10.1.2.3", "10.0.0.0/8", false],
  ["https://11.1.2.3", "10.0.0.0/8,10.0.0.0/99,2.3", true],
  ["https://[::1]:8080", "::1", false],
  ["https://[::1]:8080", "[::1]:8080", false],
  ["http://api.example.com", "", false],
])("%s with NO_PROXY=%s uses HTTPS_PROXY: %s", ([url, NO_PROXY, used]) => {
  expect(findProxy(new URL(url), { HTTPS_PROXY: "proxy.example:3128", NO_PROXY })?.url.href).toBe(
    used ? "http://proxy.example:3128/" : undefined,
  );
});

test("a proxy of another kind is refused by name", () => {
  expect(() => findProxy(new URL("https://a.example"), { HTTPS_PROXY: "socks5://me:secret@b.example" })).toThrow(
    /^HTTPS_PROXY must be/,
  );
});

test("a proxy that refuses a tunnel is named, and one that stays silent does not hold up the signal or close", async () => {
  const controller = new AbortController();
  const server = createServer().once("connect", (_, socket) => {
    socket.end("HTTP/1.1 407 Log in\r\n\r\n");
    server.on("connect", (_, silent) => {
      silent.resume().on("end", () => silent.end());
      controller.abort();
    });
  });
  const { url, sockets } = await listen(server);
  const connection = open({ ...LOCAL, baseUrl: url.replace("http", "https") }, { env: { HTTPS_PROXY: url } });
  const { error } = await ask(connection);
  expect(error).toMatchObject({
    problem: "unreachable",
    message: expect.stringContaining("HTTP 407. Check HTTPS_PROXY"),
  });
  expect((await ask(connection, {}, { signal: controller.signal })).error).toBe(controller.signal.reason);
  await connection.close();
  await vi.waitFor(() => expect(sockets.size).toBe(0), 20_000);
});

describe("the client for everything but models", () => {
  const POST = { method: "POST", body: "{}" };

  test("hands plain HTTP to the proxy whole, with the logins of both", async () => {
    const server = await serve({ status: 201, body: "made" });
    const proxy = await startProxy(server.port);
    const env = { HTTP_PROXY: `http://me:100%@127.0.0.1:${proxy.port}` };
    const response = await sendRequest(new URL(`http://you:p%40ss@127.0.0.1:${server.port}/a?b`), env, POST);
    expect([response.status, await response.text()]).toEqual([201, "made"]);
    expect(proxy.seen).toEqual([{ method: "POST", url: `${server.url}/a?b`, login: `Basic ${btoa("me:100%")}` }]);
    expect(server.requests[0].headers.authorization).toBe(`Basic ${btoa("you:p@ss")}`);
    await vi.waitFor(() => expect(proxy.sockets.size).toBe(0), 20_000);
  });

  test.for(["http", "https"])("names a proxy that refuses %s", async (scheme) => {
    const server = createServer((_, response) => response.writeHead(407).end("Log in"));
    const { url } = await listen(server.on("connect", (_, socket) => socket.end("HTTP/1.1 407 Log in\r\n\r\n")));
    const sending = sendRequest(new URL(url.replace("http", scheme)), { HTTP_PROXY: url, HTTPS_PROXY: url }, POST);
    await expect(sending).rejects.toMatchObject({ code: "PROXY_REFUSED", message: "the proxy answered with HTTP 407" });
  });

  test.for(["server", "proxy"])("leaves no socket to a silent %s once its signal fires", async (kind) => {
    const controller = new AbortController();
    const { url, sockets } = await listen(createSocketServer((socket) => socket.on("data", () => controller.abort())));
    const env = kind === "proxy" ? { HTTPS_PROXY: url } : {};
    const sending = sendRequest(new URL(url.replace("http", "https")), env, { signal: controller.signal });
    expect(await sending.catch((error) => error)).toBe(controller.signal.reason);
    await vi.waitFor(() => expect(sockets.size).toBe(0), 20_000);
  });

  test("gives the system's code for a server that hangs up", async () => {
    const { url } = await listen(createServer((request) => request.socket.end()));
    await expect(sendRequest(new URL(url), {}, {})).rejects.toMatchObject({ code: "ECONNRESET" });
  });

  test("leaves the process's own fetch as it was", async () => {
    const outfile = join(tempFolder(), "client.mjs");
    const contents = `import { sendRequest } from "./src/http-client.ts";
      await sendRequest(new URL("${await closedPort()}"), {}, {}).catch(() => {});
      const { Agent } = (await import("undici")).default;
      console.log(Object.getPrototypeOf(globalThis[Symbol.for("undici.globalDispatcher.1")]) === Agent.prototype);`;
    await build({ ...FOR_NODE, stdin: { contents, resolveDir: repository }, outfile });
    expect((await execa(process.execPath, [outfile], { extendEnv: false, env: {} })).stdout).toBe("false");
  });
});
