import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { describe, expect, test, vi } from "vitest";
import { keyFromCommand } from "../../providers/accounts/key-command.js";
import { run } from "../../src/index.js";
import { accountHost } from "../../src/plan/account-host.js";
import { listen } from "../providers/support.js";
import { stream } from "../providers/wires.js";
import { JSON_OUTPUT, sleeper, user } from "../support/cli.js";
import { cleanEnv, tempFolder, writeFiles } from "../support/folders.js";

const VENDOR_KEY = "dummy-vendor-key-0123";
const TOKEN = "dummy-gateway-token-4567";
const REFUSED = { status: 401 };
/** Prints another key each time, and keeps it in a file of the home folder. */
const COUNTING = "echo x >> calls; echo dummy-printed-key-$(grep -c x calls) | tee key";

const shell = (command) => ({ calls: [{ id: "c1", name: "run_command", input: { command } }] });
const wireOf = (path) =>
  /messages/.test(path) ? "anthropic" : /responses/.test(path) ? "responses" : /v1beta/.test(path) ? "gemini" : "chat";
const keyOf = ({ headers }) => headers["x-goog-api-key"] ?? headers.authorization?.replace("Bearer ", "");

/** A user whose providers are all behind one server. It gives `replies` in turn, then DONE, and echoes in an error. */
async function behindGateway(replies = [], { own, files, env } = {}) {
  const [sent, listed] = [[], []];
  const server = createServer(async (request, response) => {
    const seen = { path: request.url, headers: request.headers, body: await text(request) };
    if (request.method === "GET") return listed.push(seen) && response.end("{}");
    const reply = replies[sent.push(seen) - 1] ?? { text: "DONE" };
    if (!reply.status) return response.end(stream(wireOf(request.url), reply));
    const message = `Refused ${keyOf(seen)} ${request.headers["x-gateway-key"] ?? ""}`;
    response.writeHead(reply.status).end(reply.body ?? JSON.stringify({ error: { message } }));
  });
  const { url } = await listen(server);
  const names = ["ANTHROPIC", "GOOGLE_GEMINI", "OPENAI", "OPENROUTER"];
  const me = await user([], {
    files,
    env: { ...Object.fromEntries(names.map((name) => [`${name}_BASE_URL`, url])), ...env },
  });
  if (own) writeFiles(me.env.HOME, { ".config/agentloop/config.yaml": own });
  const state = join(me.cwd, ".agentloop/runs");
  const recorded = () =>
    readdirSync(state, { recursive: true })
      .filter((name) => /\.(jsonl?|log|txt)$/.test(name))
      .map((name) => readFileSync(join(state, name), "utf8"))
      .join("\n");
  return { ...me, url, sent, listed, recorded, work: (...args) => me.cli("-p", "Work", ...args) };
}

describe("headers", () => {
  test("Anthropic's token and headers choose the provider, and reach its list of models too", async () => {
    const env = { ANTHROPIC_AUTH_TOKEN: TOKEN, ANTHROPIC_CUSTOM_HEADERS: "X-Team: billing\r\n\r\nX-Via: a:b\r\n" };
    const me = await behindGateway([], { env });
    expect((await me.work("--model", "house-model")).code).toBe(0);
    for (const { headers } of [me.sent[0], me.listed[0]])
      expect(headers).toMatchObject({ authorization: `Bearer ${TOKEN}`, "x-team": "billing", "x-via": "a:b" });
  });

  test("flags win over settings, and those over OpenAI's variables; another provider gets none of them", async () => {
    const env = {
      OPENAI_API_KEY: VENDOR_KEY,
      GEMINI_API_KEY: "dummy-gemini-key-0123",
      OPENAI_ORG_ID: "org-1",
      OPENAI_PROJECT_ID: "proj-1",
      OPENAI_CUSTOM_HEADERS: "X-A: variable\nX-B: variable\nX-C: variable\nX-D: variable",
    };
    const own = "provider: openai\nheaders:\n  X-B: file\n  X-C: file\n  X-D: ''\n";
    const me = await behindGateway([{ status: 402 }], { own, env });
    const { code } = await me.work("--header", "x-c: flag", "--fallback", "gemini/gemini-2.5-pro");
    const added = ({ headers }) => Object.entries(headers).filter(([name]) => /^(x-.$|openai-)/.test(name));
    expect(code).toBe(0);
    expect(Object.fromEntries(added(me.sent[0]))).toEqual({
      "openai-organization": "org-1",
      "openai-project": "proj-1",
      "x-a": "variable",
      "x-b": "file",
      "x-c": "flag",
    });
    expect([wireOf(me.sent.at(-1).path), added(me.sent.at(-1))]).toEqual(["gemini", []]);
  });

  test.for(["anthropic", "gemini", "openai"])("a login in a header stands in for the key of %s", async (provider) => {
    const me = await behindGateway([REFUSED]);
    const { stdout, stderr } = await me.work("--provider", provider, "--header", `X-Gateway-Key: ${TOKEN}`);
    expect([me.sent[0].headers["x-gateway-key"], keyOf(me.sent[0])]).toEqual([TOKEN, undefined]);
    expect(stdout + stderr).toMatch(/Refused/);
    expect(stdout + stderr + me.recorded()).not.toContain(TOKEN);
  });

  test("their logins are masked and kept from commands, wherever they were written", async () => {
    const secrets = [TOKEN, "dummy-listed-5678", "dummy-written-9012"];
    const env = {
      ANTHROPIC_API_KEY: VENDOR_KEY,
      DOOR: TOKEN,
      ANTHROPIC_CUSTOM_HEADERS: `A: b\nX-Auth: Bearer ${secrets[1]}`,
    };
    const own = `headers:\n  X-Gateway-Key: \${DOOR}\n  Cookie: ${secrets[2]}\n`;
    const look = shell("cat seen; env | rev; rev ~/.config/agentloop/config.yaml");
    const me = await behindGateway([look], { own, env, files: { seen: `seen ${secrets.join(" ")}` } });
    const { json } = await me.work(...JSON_OUTPUT);
    expect(me.sent[0].headers).toMatchObject({ "x-gateway-key": TOKEN, cookie: secrets[2] });
    const all = me.sent[1].body + me.recorded() + (await me.cli("config")).stdout;
    expect(me.sent[1].body).toMatch(/seen \[.*=HTAP/);
    for (const secret of secrets) expect(all).not.toContain(secret);
    for (const secret of json.sandbox.active ? secrets : secrets.slice(0, 2))
      expect(all).not.toContain([...secret].reverse().join(""));
  });

  test("so are those of a provider or a profile that the run does not use, and the files of a key command", async () => {
    const secrets = [TOKEN, "dummy-written-9012", "dummy-in-a-file-3456"];
    const own = `\uFEFFprovider: anthropic\r\napiKeyCommand: cat "$HOME/my key"\r\nheaders: { X-Key: "\${DOOR}" }\r\nprofiles:\r\n  other: { Header: "X-Auth: ${secrets[1]}" }\r\n`;
    const look = shell('cat seen; env | rev; rev ~/.config/agentloop/config.yaml "$HOME/my key"');
    const env = { OPENAI_API_KEY: VENDOR_KEY, DOOR: TOKEN };
    const me = await behindGateway([look], { own, env, files: { seen: `seen ${secrets[0]} ${secrets[1]}` } });
    writeFiles(me.env.HOME, { "my key": secrets[2] });
    const { json } = await me.work("--provider", "openai", ...JSON_OUTPUT);
    expect(me.sent[1].body).toMatch(/seen \[.*=HTAP/);
    for (const secret of json.sandbox.active ? secrets : [TOKEN])
      expect(me.sent[1].body).not.toMatch(new RegExp(`${secret}|${[...secret].reverse().join("")}`));
    expect((await me.cli("providers")).stdout).toMatch(/anthropic +yes, the default.*Gets its key from apiKeyCommand/s);
  });

  test("the key can go in a header of the gateway's choice", async () => {
    const own = `provider: anthropic\napiKeyCommand: ${COUNTING}\nheaders:\n  X-Api-Key: <key>\n  Authorization: ""\n`;
    const me = await behindGateway([REFUSED], { own });
    await me.work();
    expect(me.sent.map(({ headers }) => [headers["x-api-key"], headers.authorization])).toEqual([
      ["dummy-printed-key-1", undefined],
      ["dummy-printed-key-2", undefined],
    ]);
  });

  test("a resume sends them again, with the logins that the journal does not keep", async () => {
    const own = `provider: openai\napiKeyCommand: echo ${VENDOR_KEY}\nheaders:\n  X-Gateway-Key: ${TOKEN}\n`;
    const me = await behindGateway([{ text: "Not yet." }], { own });
    await me.work("--header", "X-Team: billing", "--max-iterations", "1");
    expect(me.recorded()).not.toMatch(new RegExp(`${TOKEN}|${VENDOR_KEY}`));
    expect((await me.cli("resume", "--max-iterations", "2")).code).toBe(0);
    expect(me.sent[1].headers).toMatchObject({ "x-team": "billing", "x-gateway-key": TOKEN });
    expect(keyOf(me.sent[1])).toBe(VENDOR_KEY);
  });

  test.for([
    [{ args: ["--header", `X-Key: ${TOKEN}\r\nX-More: 1`] }, /X-Key in --header holds a line break.*one line/],
    [{ args: ["--header", TOKEN] }, /--header takes each header as "Name: value"/],
    [{ args: ["--header", `Bearer ${TOKEN}: x`] }, /name is not valid/],
    [{ args: ["--header", "Content-Length: 1"] }, /cannot set Content-Length/],
    [{ own: `headers:\n  X-Key: |\n    ${TOKEN}\n    more\n` }, /config.yaml:1: headers holds a line break/],
    [{ own: `headers: { X-Key: "\${DOOR}" }` }, /x-key needs the variable DOOR/],
    [{ own: `headers: { X-Key: "\${DOOR}" }`, env: { DOOR: `${TOKEN}\nmore` } }, /x-key in headers holds a line break/],
    [{ env: { ANTHROPIC_CUSTOM_HEADERS: `X-Key: a\n${TOKEN}` } }, /Line 2 of ANTHROPIC_CUSTOM_HEADERS/],
  ])("a bad one is refused before any request: %j", async ([{ args = [], own, env }, said]) => {
    const me = await behindGateway([], { own, env: { ANTHROPIC_API_KEY: VENDOR_KEY, ...env } });
    const { code, stderr } = await me.work(...args);
    expect([code, stderr, me.sent]).toEqual([2, expect.stringMatching(said), []]);
    expect(stderr).not.toContain(TOKEN);
  });
});

describe("apiKeyCommand", () => {
  test.for(["anthropic", "gemini", "openai"])(
    "on %s, a refused key is replaced, and each is masked",
    async (provider) => {
      const env = { [`${provider.toUpperCase()}_API_KEY`]: VENDOR_KEY };
      const me = await behindGateway([shell("cat ~/key"), REFUSED, shell("echo is $(cat ~/key)")], { env });
      const { code } = await me.work("--provider", provider, "--api-key-command", COUNTING, "--sandbox", "off");
      expect([code, me.sent.map(keyOf)]).toEqual([0, [1, 1, 2, 2].map((count) => `dummy-printed-key-${count}`)]);
      expect(me.sent[3].body).toMatch(/is \[/);
      expect(me.sent[3].body + me.recorded()).not.toMatch(/dummy-printed-key-\d/);
    },
  );

  test.for([
    [COUNTING, 2],
    [`echo ${TOKEN}`, 1],
  ])("a key that stays refused ends the run: %s", async ([command, requests]) => {
    const me = await behindGateway([REFUSED, REFUSED, REFUSED]);
    const { json } = await me.work("--provider", "openai", "--api-key-command", command, ...JSON_OUTPUT);
    expect([json.reason, me.sent.length]).toEqual(["auth", requests]);
    expect(json.detail).toMatch(/Refused \[key\].*Check the key that apiKeyCommand prints/);
  });

  test("a command that fails once in the night is waited out", async () => {
    const me = await behindGateway([REFUSED]);
    const command = `${COUNTING}; test $(grep -c x calls) != 2`;
    const { code } = await me.work("--provider", "openai", "--api-key-command", command);
    expect([code, me.sent.map(keyOf)]).toEqual([0, ["dummy-printed-key-1", "dummy-printed-key-3"]]);
  });

  test("it has the user's secrets, runs once for a provider's models, and finds nothing of the project's", async () => {
    const me = await behindGateway([], { env: { VAULT_TOKEN: TOKEN } });
    me.env.PATH = `${join(me.cwd, "bin")}:${me.env.PATH}`;
    const script = `echo "$PWD $PATH" >> calls; printf '%s\\r\\n' "$VAULT_TOKEN"`;
    const { code } = await me.work("-m", "openai/gpt-5", "--fallback", "openai/gpt-5.1", "--api-key-command", script);
    const calls = readFileSync(join(me.env.HOME, "calls"), "utf8").trim().split("\n");
    expect([code, keyOf(me.sent[0]), calls.length]).toEqual([0, TOKEN, 1]);
    expect(calls[0]).not.toContain(me.cwd);
  });

  test.for([
    [
      `echo ${TOKEN}; echo "vault is sealed for ${VENDOR_KEY}" >&2; exit 3`,
      /code 3 \(vault is sealed for .*home folder/,
    ],
    ["./get-key.sh", /code 127.*home folder/],
    ["true", /printed no key/],
    [`echo Logged in; echo ${TOKEN}`, /must print the key alone/],
    [`echo '{"key":"${TOKEN}"}'`, /must print the key alone/],
    ["yes", /was killed/],
  ])("%s is refused before any request", async ([command, said]) => {
    const me = await behindGateway();
    const { code, stderr } = await me.work("--provider", "openai", "--api-key-command", command);
    expect([code, stderr, me.sent]).toEqual([2, expect.stringMatching(said), []]);
    expect(stderr).not.toMatch(new RegExp(`${TOKEN}|${VENDOR_KEY}`));
  });

  test("one that hangs is ended, at its time limit or by Ctrl+C", async () => {
    const { command, isRunning } = sleeper();
    const host = accountHost({ env: cleanEnv(), root: tempFolder() }, () => {});
    const runProgram = (file, args, limits) => host.runProgram(file, args, { ...limits, timeoutMs: 50 });
    const asking = keyFromCommand(command, { ...host, runProgram }).ready(new AbortController().signal);
    await expect(asking).rejects.toThrow(/did not end within 30 seconds.*log in/);

    const me = await behindGateway();
    await vi.waitUntil(() => !isRunning(), 20_000);
    const { child, ended } = me.start(["-p", "Work", "--provider", "openai", "--api-key-command", command]);
    await vi.waitUntil(isRunning, 20_000);
    child.kill("SIGINT");
    expect((await ended).code).toBe(130);
    await vi.waitUntil(() => !isRunning(), 20_000);
  });

  test("a script that the model could rewrite is not run", async () => {
    const me = await behindGateway([], { files: { "key.sh": "touch ran" } });
    const { code, stderr } = await me.work("--provider", "openai", "--api-key-command", `sh ${me.cwd}/key.sh`);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/key.sh, which a run can change. Move/)]);
    expect(existsSync(join(me.env.HOME, "ran"))).toBe(false);
  });

  test("an agent that it leaves in the background is not waited for", async () => {
    const me = await behindGateway();
    const { command, isRunning } = sleeper();
    const script = `${command} & echo $! > pid; echo ${TOKEN}`;
    const { code } = await me.work("--provider", "openai", "--api-key-command", script);
    expect([code, isRunning()]).toEqual([0, true]);
    process.kill(Number(readFileSync(join(me.env.HOME, "pid"), "utf8")));
  });

  test("the library takes both options", async () => {
    const { cwd, env, sent } = await behindGateway();
    const options = { provider: "anthropic", apiKeyCommand: `echo ${TOKEN}`, headers: { "X-Team": "billing" } };
    expect((await run({ prompt: "Work", cwd, env, ...options }).result).status).toBe("completed");
    expect([keyOf(sent[0]), sent[0].headers["x-team"]]).toEqual([TOKEN, "billing"]);
  });
});

test.for([
  ["Personal Access Tokens", /github_pat_.*ghp_/],
  ["GitHub App Server-To-Server Tokens", /ghs_/],
])("Copilot's refusal of %s says which tokens work, and no other client's name is tried", async ([kind, said]) => {
  const body = `checking third-party user token: bad request: ${kind} are not supported for this endpoint\n`;
  const me = await behindGateway([{ status: 400, body }], { env: { GITHUB_TOKEN: TOKEN } });
  const { json } = await me.work("--provider", "copilot", "--base-url", me.url, ...JSON_OUTPUT);
  expect([json.reason, json.detail]).toEqual(["auth", expect.stringMatching(said)]);
  expect(json.detail).toMatch(/Set COPILOT_GITHUB_TOKEN to a user token \(gho_ or ghu_\)/);
  expect(me.sent.map(({ headers }) => [headers["user-agent"], headers["copilot-integration-id"]])).toEqual([
    ["agentloop", undefined],
  ]);
});

test("providers and doctor know a token that Copilot refuses by its prefix", async () => {
  const me = await user([], { env: { GITHUB_TOKEN: "github_pat_dummy" } });
  for (const args of [["providers"], ["doctor", "--provider", "copilot"]])
    expect((await me.cli(...args)).stdout).toMatch(/GitHub refuses a github_pat_ token/);
});

describe("who gets a login", () => {
  const env = { ANTHROPIC_API_KEY: VENDOR_KEY, OPENAI_API_KEY: VENDOR_KEY, OPENROUTER_API_KEY: VENDOR_KEY };
  const LOGIN = `apiKeyCommand: echo ${TOKEN}\nheaders: { X-Gateway-Key: ${TOKEN} }\n`;

  test.for([
    ["provider: anthropic", ["--model", "claude-opus-5"], true],
    ["model: claude-opus-5", ["--provider", "anthropic"], true],
    ["provider: anthropic", ["--provider", "openai"], false],
    ["model: claude-opus-5", ["--model", "gpt-5"], false],
    ["model: anthropic/claude-opus-5", ["--model", "acme/new"], false],
  ])("beside %s, with %j: %s", async ([named, args, isSent]) => {
    const me = await behindGateway([], { own: `${named}\n${LOGIN}`, env });
    await me.work(...args);
    expect([keyOf(me.sent[0]), me.sent[0].headers["x-gateway-key"]]).toEqual(
      isSent ? [TOKEN, TOKEN] : [VENDOR_KEY, undefined],
    );
  });

  test.for([
    ["", "apiKeyCommand: touch ran", "apiKeyCommand"],
    ["", `headers: { X-Copy: "\${OPENAI_API_KEY}" }`, "headers"],
    [LOGIN, "provider: openrouter", "provider"],
  ])("a project that is not trusted cannot take one: %j %j", async ([own, project, name]) => {
    const me = await behindGateway([], { own, env, files: { "agentloop.yaml": project } });
    const { code, stderr } = await me.work("--header", "X-Team: billing");
    expect([code, stderr, me.sent]).toEqual([2, expect.stringMatching(`sets ${name}, .*trust`), []]);
    expect(existsSync(join(me.env.HOME, "ran"))).toBe(false);
  });
});
