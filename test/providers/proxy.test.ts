import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer, request as forward } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect as dial } from "node:net";
import { join } from "node:path";
import { build } from "esbuild";
import { execa } from "execa";
import { expect, test, vi } from "vitest";
import { findProxy } from "../../providers/http/proxy.js";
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

  // Only a new process can be told to trust the certificate.
  const contents = `import { connect } from "./providers/index.ts";
    for (const env of ${JSON.stringify(envs)}) {
      const provider = connect(${JSON.stringify(choice)}, { env, cacheKey: "" });
      await provider.generate({ system: "", messages: [], tools: [] }, { signal: new AbortController().signal, onText: (text) => process.stdout.write(text) });
      await provider.close();
    }`;
  const outfile = join(root, "client.mjs");
  const banner = { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" };
  const external = ["@anthropic-ai/sdk", "@google/genai"];
  await build({
    stdin: { contents, resolveDir: repository },
    bundle: true,
    platform: "node",
    format: "esm",
    outdir: root,
    outExtension: { ".js": ".mjs" },
    entryNames: "client",
    splitting: true,
    banner,
    external,
  });
  proxy.seen.length = 0;
  const { stdout, stderr } = await execa(process.execPath, [outfile], {
    extendEnv: false,
    env: cleanEnv({ NODE_EXTRA_CA_CERTS: join(root, "cert") }),
  });
  expect({ stdout, stderr }).toEqual({ stdout: "Hello there.Hello there.", stderr: "" });
  expect(proxy.seen).toEqual([{ method: "CONNECT", url: `127.0.0.1:${port}` }]);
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
