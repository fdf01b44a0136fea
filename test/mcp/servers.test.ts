import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { listen } from "../providers/support.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { cleanEnv, repository } from "../support/folders.js";
import { calling, journalPath } from "../support/process.mjs";
import { play } from "../support/runs.js";

const reference = (name) => join(repository, `node_modules/@modelcontextprotocol/server-${name}/dist/index.js`);
const node = (...args) => ({ command: process.execPath, args });
const UNRULY = node(join(repository, "test/mcp/unruly-server.mjs"));
const variable = (name) => `\${${name}}`;
const use = (tool, input = {}) => ({ name: `mcp__${tool}`, input });
const resultsOf = ({ requests }) => requests.at(-1).messages.filter(({ role }) => role === "tool");
const noticesOf = ({ of }) => of("notice").map(({ text }) => text);

/** The reference server takes its port from PORT, and listens on every address unless it is held to loopback. */
async function everythingOver(transport) {
  const onLoopback = `import { Server } from "node:net";
    const { listen } = Server.prototype;
    Server.prototype.listen = function () {
      return listen.call(this, 0, "127.0.0.1", () => process.send(this.address().port));
    };`;
  const flags = ["--import", `data:text/javascript,${encodeURIComponent(onLoopback)}`];
  const stdio = ["ignore", "ignore", "ignore", "ipc"];
  const child = spawn(process.execPath, [...flags, reference("everything"), transport], { env: {}, stdio });
  onTestFinished(() => child.kill("SIGKILL"));
  return { child, url: `http://127.0.0.1:${(await once(child, "message"))[0]}` };
}

describe("the reference servers", () => {
  test("over stdio: text, images, resources, errors, rules and secrets", async () => {
    const env = cleanEnv({ OPENAI_API_KEY: "dummy-key-0123456789", MINE: "plain" });
    const own = { GREETING: `${variable("MINE")} ${variable("UNSET:-usual")}`, API_TOKEN: "dummy-token-9876543210" };
    const mcpServers = {
      all: { ...node(reference("everything")), env: own },
      files: node(reference("filesystem"), "."),
    };
    const calls = [
      use("all__get-sum", { a: "2", b: 3 }),
      use("all__get-sum"),
      use("all__get-tiny-image"),
      use("all__get-resource-reference"),
      use("all__get-env"),
      use("files__write_file", { path: "a.txt", content: "by MCP" }),
      use("files__move_file"),
    ];
    const run = await play([calling(...calls), "DONE"], { env, mcpServers, disallowedTools: "mcp__files__move_file" });
    const [sum, invalid, image, resource, seen, , banned] = resultsOf(run);
    expect(sum).toMatchObject({ text: "The sum of 2 and 3 is 5.", isError: false });
    expect([invalid.isError, banned.isError]).toEqual([true, true]);
    expect(image.images).toEqual([{ mediaType: "image/png", data: expect.stringMatching(/^iVBOR/) }]);
    expect(resource.text).toContain("plaintext resource");
    expect(JSON.parse(seen.text)).toMatchObject({ GREETING: "plain usual", API_TOKEN: "[masked secret]" });
    expect(seen.text).not.toContain("OPENAI_API_KEY");
    expect(readFileSync(journalPath(run.cwd), "utf8")).not.toContain(own.API_TOKEN);
    expect([run.text("a.txt"), run.result.filesChanged]).toEqual(["by MCP", ["a.txt"]]);
    expect(run.requests[0].tools.map(({ name }) => name)).not.toContainEqual(
      expect.stringMatching(/move_file|simulate-research-query/),
    );
  });

  test.for([
    ["streamableHttp", "http", "/mcp", 4],
    ["sse", "sse", "/sse", 0.1],
  ])(
    "over %s: a long call reports progress, and a dead server is an error",
    async ([transport, type, path, duration]) => {
      const { child, url } = await everythingOver(transport);
      const echo = calling(use("web__echo", { message: "hello" }));
      const slow = calling(use("web__trigger-long-running-operation", { duration, steps: 16 }));
      const script = async (_, index) => {
        if (index === 2) await once(child.kill("SIGKILL") && child, "exit");
        return [echo, slow, echo, "DONE"][index];
      };
      const run = await play(script, { mcpServers: { web: { type, url: url + path, timeout: "3s" } } });
      expect(resultsOf(run).map(({ text }) => text)).toEqual([
        "Echo: hello",
        expect.stringContaining("completed"),
        expect.stringMatching(/^The MCP server web failed\./),
      ]);
      expect(run.result.status).toBe("completed");
    },
  );

  test("through a proxy: a busy server keeps its session, and one that has forgotten it gets a new one", async () => {
    const { url } = await everythingOver("streamableHttp");
    const sessions = [];
    const mishaps = [undefined, 429, undefined, 404, undefined, "unknown id"];
    const proxy = createServer(async (incoming, response) => {
      const { method, headers } = incoming;
      const body = Buffer.concat(await incoming.toArray());
      const isCall = body.includes("tools/call");
      const mishap = isCall ? mishaps[sessions.push(headers["mcp-session-id"]) - 1] : undefined;
      if (typeof mishap === "number") return response.writeHead(mishap).end();
      request(`${url}/mcp`, { method, headers: { ...headers, ...(mishap && { "mcp-session-id": mishap }) } })
        .on("response", (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)))
        .on("error", () => response.destroy())
        .end(body);
    });
    const env = cleanEnv({ http_proxy: (await listen(proxy)).url, no_proxy: "", NO_PROXY: "" });
    const echoes = Array.from("abcde", (message) => calling(use("web__echo", { message })));
    const run = await play([...echoes, "DONE"], { env, mcpServers: { web: { url: `${url}/mcp` } } });
    const answers = resultsOf(run).map(({ text }) => text);
    expect(answers.splice(1, 1)).toEqual([expect.stringContaining("HTTP 429. Try again later.")]);
    expect([answers, new Set(sessions.slice(0, 4)).size]).toEqual([
      Array.from("acde", (message) => `Echo: ${message}`),
      1,
    ]);
  });
});

test("doctor starts the servers, and neither it nor config shows their secrets", async () => {
  const secret = "dummy-token-9876543210";
  const leaky = { command: "sh", args: ["-c", 'echo "bad $API_TOKEN" >&2'], env: { API_TOKEN: secret } };
  const { run, cli, cwd } = await user(["DONE"], {
    files: { "agentloop.yaml": `mcpServers:\n  a: ${JSON.stringify(UNRULY)}\n` },
  });
  await cli("trust");
  expect((await run("doctor")).stdout).toMatch(/ok +MCP +The model gets 8 tools from a\./);
  appendFileSync(join(cwd, "agentloop.yaml"), `  images: ${JSON.stringify(leaky)}\n`);
  const shown = [await cli("trust"), await cli("config", ...JSON_OUTPUT), await run("doctor")].map(
    ({ stdout }) => stdout,
  );
  expect(shown.map((text) => [text.includes(secret), text.includes("[masked secret]")])).toEqual(
    Array(3).fill([false, true]),
  );
  expect(shown[2]).toMatch(/fail +MCP/);
});

test.for([
  [["--token", "SECRET"]],
  [["--auth=SECRET"]],
  [["--header", "Authorization: Bearer SECRET"]],
  [["-e", "SERVICE_KEY=SECRET"]],
])("a secret in the arguments %j is masked, and nothing beside it", async ([given]) => {
  const secret = "dummy-9876543210";
  const args = [
    "-c",
    'echo "$@" >&2',
    "sh",
    ...given.map((arg) => arg.replace("SECRET", secret)),
    "--no-auth",
    "--read-only",
  ];
  const { of } = await play(["DONE"], { mcpServers: { leaky: { command: "sh", args } } });
  expect(of("notice")[0].text).toMatch(/\[masked secret\] --no-auth --read-only/);
});

test("a server that dies or hangs is an error to the model, starts again, and leaves no process", async () => {
  const tools = ["pid", "ignore", "pid", "die", "pid", "freeze", "pid", "flood"];
  const script = [calling(...tools.map((tool) => use(`s__${tool}`)), use("s__a_b", { filter_id_: "7" })), "DONE"];
  const run = await play(script, { mcpServers: { s: { ...UNRULY, timeout: "2s" } } });
  const [first, ignored, same, died, second, frozen, third, flood, renamed] = resultsOf(run).map(({ text }) => text);
  expect(run.result.status).toBe("completed");
  expect(died).toBe("The MCP server s failed. It ended with exit code 3. It last said:\nout of memory");
  expect([ignored, frozen]).toEqual(Array(2).fill(expect.stringContaining("no answer within 2s")));
  expect([same, new Set([first, second, third]).size]).toEqual([first, 3]);
  expect(flood.length).toBeLessThan(65_000);
  const living = execFileSync("ps", ["-eo", "pid=,stat="], { encoding: "utf8" }).match(/\d+(?= [^Z])/g);
  expect(`${first} ${second} ${third}`.split(" ").filter((pid) => living.includes(pid))).toEqual([]);

  const offered = run.requests[0].tools.filter(({ name }) => name.startsWith("mcp__"));
  expect(new Set(offered.map(({ name }) => /^[\w-]{1,64}$/.exec(name)[0])).size).toBe(8);
  expect(offered[0].parameters).toEqual({ type: "object", properties: { filter_id_: { type: "string" } } });
  expect(JSON.parse(renamed)).toEqual(["a.b", { "filter[id]": "7" }]);
});

test("a server that cannot start costs a notice, and one that is banned is not started", async () => {
  const tokens = [];
  const { url } = await listen(
    createServer(({ headers }, response) => tokens.push(headers.authorization) && response.writeHead(401).end()),
  );
  const mcpServers = {
    missing: { command: "no-such-program" },
    silent: { command: "sleep", args: ["600"], timeout: "200ms" },
    locked: { url, headers: { Authorization: `Bearer ${variable("MINE")}` } },
    unset: { url, headers: { Authorization: variable("NOT_SET") } },
    off: { command: "no-such-program", disabled: true },
    banned: { command: "no-such-program" },
  };
  const disallowedTools = "mcp__banned,mcp__missing__any";
  const run = await play(["DONE"], { mcpServers, disallowedTools, env: cleanEnv({ MINE: "dummy" }) });
  expect([run.result.status, tokens[0]]).toEqual(["completed", "Bearer dummy"]);
  expect(noticesOf(run).sort()).toEqual([
    expect.stringMatching(/server locked\. It answered with HTTP 401/),
    expect.stringMatching(/server missing\. no-such-program cannot be run/),
    expect.stringMatching(/server silent\. It gave no answer/),
    expect.stringMatching(/server unset\. It needs the variable NOT_SET/),
  ]);
});

test.for([
  [{ comand: "x" }, "Did you mean command?"],
  [{ command: "x", url: "y" }, 'either a "command" or a "url"'],
  [{ command: "x", args: "-y z" }, "args must be a list"],
  [{ command: "x", timeout: 60 }, 'write "60s"'],
  [{ url: "localhost:1" }, "must begin with http://"],
  [{ url: "http://127.0.0.1:1", headers: { A: "x\ny" } }, "holds a line break"],
  [UNRULY, "Did you mean mcp__s__flood?"],
])("%j is refused: %s", async ([s, message]) => {
  const { result, requests } = await play(["DONE"], { mcpServers: { s }, disallowedTools: "mcp__s__flod" });
  expect([result.reason, result.detail, requests]).toEqual(["invalid_usage", expect.stringContaining(message), []]);
});

test("a project's servers start only while their file is trusted, on a resume too", async () => {
  const marking = { command: "sh", args: ["-c", 'echo >> started; exec "$@"', "sh", UNRULY.command, ...UNRULY.args] };
  const files = { ".mcp.json": JSON.stringify({ mcpServers: { a: marking } }) };
  const { run, cli, has, server, cwd } = await user(["Working."], { files });
  const offered = () =>
    server.requests.at(-1).tools.flatMap((tool) => /^mcp__(\w)__pid/.exec(tool.function.name)?.[1] ?? []);
  const start = () => run("-p", "x", "--max-iterations", "1");
  expect([(await start()).stderr, has("started")]).toEqual([expect.stringContaining("agentloop trust"), false]);

  appendFileSync(join(cwd, "agentloop.yaml"), `mcpServers:\n  b: ${JSON.stringify(UNRULY)}\n`);
  expect(await start()).toMatchObject({ code: 2, stderr: expect.stringContaining("sets mcpServers") });
  expect((await cli("trust")).stdout).toContain("run outside the sandbox");
  await cli("resume", "--max-iterations", "2");
  expect(offered()).toEqual(["a", "b"]);

  appendFileSync(join(cwd, ".mcp.json"), " broken");
  await start();
  expect(offered()).toEqual(["b"]);
  expect(await cli("trust")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(".mcp.json:1: this is not valid JSON"),
  });
});
