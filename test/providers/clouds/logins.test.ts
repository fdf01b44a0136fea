// The vendors' real chains, against files, programs and token services of the tests' own.
import { createHash } from "node:crypto";
import { chmodSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { accountHost } from "../../../src/plan/account-host.js";
import { JSON_OUTPUT, user } from "../../support/cli.js";
import { cleanEnv, tempFolder } from "../../support/folders.js";
import { journalPath } from "../../support/process.mjs";
import { ask, listen, open, serve } from "../support.js";
import { CLOUD_ENV, stream } from "../wires.js";

const SECRET = "fetched-0123456789abcdef";
const HOUR = 3_600_000;
const inHours = (hours) => new Date(Date.now() + hours * HOUR).toISOString();
const DONE = stream("anthropic", { text: "DONE" });

/** A program in a folder of its own, which counts its runs in $n. */
function program(name, body, folder = tempFolder()) {
  const path = join(folder, name);
  writeFileSync(path, `#!/bin/sh\necho >> "$0.runs"; n=$(grep -c '' "$0.runs")\n${body}\n`);
  chmodSync(path, 0o755);
  return { path, folder, runs: () => (existsSync(`${path}.runs`) ? readFileSync(`${path}.runs`).length : 0) };
}

/** Answers with each [status, body] in turn; the last repeats. */
async function tokenService(...answers) {
  const urls = [];
  const server = createServer((request, response) => {
    const [status, body] = answers[Math.min(urls.push(request.url), answers.length) - 1];
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  });
  return { ...(await listen(server)), urls };
}

const withProcess = (command) => ({
  HOME: tempFolder({ ".aws/config": `[default]\ncredential_process = ${command}\n` }),
});
const printsKeys = `echo '{"Version":1,"AccessKeyId":"ASIA'$n'","SecretAccessKey":"${SECRET}'$n'","SessionToken":"session-${SECRET}","Expiration":"${inHours(1)}"}'`;

function withSso(expiresAt, url) {
  const start = "https://start.invalid";
  const cache = `.aws/sso/cache/${createHash("sha1").update(start).digest("hex")}.json`;
  const config = `[profile work]\nsso_start_url=${start}\nsso_region=us-east-1\nsso_account_id=1\nsso_role_name=r\n`;
  const HOME = tempFolder({ ".aws/config": config, [cache]: JSON.stringify({ accessToken: SECRET, expiresAt }) });
  return { HOME, AWS_PROFILE: "work", AWS_ENDPOINT_URL: url };
}

function withGoogleLogin(token_url, more) {
  const login = { type: "external_account_authorized_user", client_id: "c", client_secret: "s", refresh_token: "r" };
  const file = JSON.stringify({ ...login, token_url, ...more });
  return { HOME: tempFolder({ ".config/gcloud/application_default_credentials.json": file }) };
}

const withAz = (body) => ({ PATH: program("az", body).folder });
const printsToken = `echo '{"accessToken":"${SECRET}","expires_on":${Math.floor((Date.now() + HOUR) / 1000)}}'`;

/** The machine may have the clouds' own tools, so stand-ins come before them on PATH. */
function envWith({ PATH, ...variables }) {
  const { folder } = program("az", "echo 'az: not found' >&2; exit 127", program("gcloud", "exit 1").folder);
  return cleanEnv({ ...CLOUD_ENV, ...variables, PATH: [PATH, folder, "/usr/bin:/bin"].filter(Boolean).join(":") });
}

async function connectWith(model, variables, { replies = [DONE], root = tempFolder(), choice, host } = {}) {
  const { url, requests } = await serve(...replies);
  const [provider, id] = model.split("/");
  const secrets = new Set();
  const usual = accountHost({ env: envWith(variables), root }, (secret) => secrets.add(secret));
  const wanted = { provider, model: id, baseUrl: url, apiKey: undefined, ...choice };
  const connection = open(wanted, { ...usual, ...host });
  const failure = () => connection.logIn(new AbortController().signal).catch((error) => error);
  return { connection, requests, secrets, failure };
}

describe("through the CLI", () => {
  const google = async () =>
    withGoogleLogin((await tokenService([200, { access_token: SECRET, expires_in: 3600 }])).url, {
      quota_project_id: "billed",
    });
  // Two replies of 100 input, 900 cached and 50 output tokens, at $2, $0.10 and $10.
  const LIST_PRICE = 0.00158;

  test.for([
    ["bedrock/global.anthropic.claude-sonnet-5-6", "anthropic", () => withProcess(program("keys", printsKeys).path), 1],
    ["vertex/claude-sonnet-5-6", "anthropic", async () => ({ ...(await google()), CLOUD_ML_REGION: "global" }), 1],
    ["azure/gpt-6.2-sol=prod", "responses", () => withAz(printsToken), 1.2],
  ])("%s logs in, is billed, and keeps its secret", async ([model, wire, logIn, times]) => {
    const call = { id: "a", name: "run_command", input: { command: "cat leak; echo $AWS_REGION $AWS_SESSION_TOKEN" } };
    const { url, requests } = await serve(stream(wire, { calls: [call] }), stream(wire, { text: "DONE" }));
    const env = envWith({ ...(await logIn()), AWS_SESSION_TOKEN: "left-over-0123456789" });
    const { cli, cwd } = await user([], { env, files: { leak: `<${SECRET}1>` } });
    const { code, json } = await cli("-p", "x", "-m", model, "--base-url", url, "--max-cost", "5", ...JSON_OUTPUT);

    expect([code, requests.length]).toEqual([0, 2]);
    expect(json.costUsd).toBeCloseTo(LIST_PRICE * times, 8);
    expect(requests[1].headers.authorization).toMatch(/Credential=ASIA1\/\d+\/us-east-1\/bedrock\/|^Bearer fetched/);
    expect(requests[1].raw).toMatch(/<.+>us-east-1(\\n|")/);
    expect(requests[1].raw + readFileSync(journalPath(cwd), "utf8")).not.toContain(SECRET);
  });

  test("an expired login is exit 2 before any request, and a dry run needs none", async () => {
    const { url, requests } = await serve(DONE);
    const { cli } = await user([], { env: envWith(withSso(inHours(-1), url)) });
    const flags = ["-p", "x", "--provider", "bedrock", "--base-url", url];
    const [{ code, stderr }, dry] = await Promise.all([cli(...flags), cli(...flags, "--dry-run")]);
    expect([code, dry.code, requests]).toEqual([2, 0, []]);
    expect(stderr).toMatch(/AWS login has expired.*aws sso login --profile work/s);
    expect(stderr).not.toContain(SECRET);
  });

  test("keys in variables sign requests, and reach a command only by --pass-env", async () => {
    const call = { id: "a", name: "run_command", input: { command: "env | grep -o '^AWS_[AS][A-Z_]*'" } };
    const { url, requests } = await serve(stream("anthropic", { calls: [call] }), DONE);
    const { cli } = await user([], { env: envWith({ AWS_ACCESS_KEY_ID: "AKID", AWS_SECRET_ACCESS_KEY: SECRET }) });
    await cli("-p", "x", "--provider", "bedrock", "--base-url", url, "--pass-env", "AWS_SECRET_ACCESS_KEY");
    expect(requests[1].headers.authorization).toContain("Credential=AKID/");
    expect(requests[1].body.messages.at(-1).content[0].content.match(/AWS_\w+/g)).toEqual(["AWS_SECRET_ACCESS_KEY"]);
  });

  test("providers tells a cloud that has credentials from one that has none", async () => {
    const { cli } = await user([], { env: envWith({ AWS_PROFILE: "work" }) });
    const { stdout } = await cli("providers");
    expect(stdout).toMatch(/^bedrock +yes.*^vertex +no.*^azure +no/ms);
    expect(stdout).toMatch(/bedrock +Has its cloud's.*vertex +No credentials.*azure +.*AZURE_OPENAI_ENDPOINT/s);
  });
});

test.for([
  ["bedrock/m", () => ({}), /^No AWS credentials were found\. Set AWS_PROFILE/],
  ["bedrock/m", () => ({ AWS_PROFILE: "typo" }), /Check that AWS_PROFILE is among/],
  [
    "bedrock/m",
    () => ({ AWS_ACCESS_KEY_ID: "A", AWS_SECRET_ACCESS_KEY: `${SECRET}\nb` }),
    /^AWS_SECRET_ACCESS_KEY holds/,
  ],
  [
    "bedrock/m",
    () => withProcess(`${program("keys", "echo The vault is locked: $1 >&2; exit 1").path} ${SECRET}`),
    /its command failed: The vault is locked/,
  ],
  ["vertex/m", () => ({}), /^No Google credentials were found\. Run "gcloud auth application-default login"/],
  ["vertex/m", () => ({ GOOGLE_APPLICATION_CREDENTIALS: "key.json" }), /relative path/],
  [
    "vertex/m",
    async () => withGoogleLogin((await tokenService([400, { error: "invalid_grant" }])).url),
    /Google login has expired.*invalid_grant.*gcloud auth application-default login/,
  ],
  ["vertex/m", () => ({ CLOUDSDK_AUTH_ACCESS_TOKEN: SECRET, GOOGLE_CLOUD_PROJECT: "" }), /needs a project.*Set GOOGLE/],
  ["azure/m", () => withAz(`echo "Please run 'az login'" >&2; exit 1`), /No Azure credentials.*az login/],
  [
    "azure/m",
    () => withAz('echo "AADSTS700082: The refresh token has expired. az login --scope x" >&2; exit 1'),
    /Azure login has expired.*AADSTS700082.*Run "az login"/,
  ],
])("%#: %s names the cause and the fix of a login that will not pass", async ([model, variables, message]) => {
  const { failure } = await connectWith(model, await variables());
  const error = await failure();
  expect(error).toMatchObject({ name: "AccountError", message: expect.stringMatching(message), mayPass: false });
  expect(error.message).not.toContain(SECRET);
});

test("AWS's single sign-on goes through the proxy, and its outage passes", async () => {
  const roleCredentials = {
    accessKeyId: "A",
    secretAccessKey: SECRET,
    sessionToken: "t",
    expiration: Date.now() + HOUR,
  };
  const proxy = await tokenService([503, {}], [200, { roleCredentials }]);
  const sso = await tokenService([500, {}]);
  const env = { ...withSso(inHours(1), sso.url), HTTP_PROXY: proxy.url, AWS_MAX_ATTEMPTS: "1" };
  const { failure, secrets } = await connectWith("bedrock/m", env);
  expect(await failure()).toMatchObject({ mayPass: true, message: expect.stringContaining("did not answer") });
  expect([await failure(), sso.urls]).toEqual([undefined, []]);
  expect(proxy.urls[1]).toContain(`${sso.url}/federation/credentials?`);
  expect(secrets).toContain(SECRET);
});

test("Google's token request goes through the proxy, and its outage passes", async () => {
  const service = await tokenService([500, {}]);
  const tunnels = [];
  const proxy = createServer().on("connect", ({ url }, socket) => {
    tunnels.push(`http://${url}`);
    socket.end("HTTP/1.1 502 Bad Gateway\r\ncontent-length: 0\r\n\r\n");
  });
  const env = { ...withGoogleLogin(service.url), HTTPS_PROXY: (await listen(proxy)).url };
  expect(await (await connectWith("vertex/m", env)).failure()).toMatchObject({ mayPass: true });
  expect([tunnels[0], service.urls]).toEqual([service.url, []]);
});

test("a profile's role is assumed with its source's keys", async () => {
  const keys = `<AccessKeyId>ROLE</AccessKeyId><SecretAccessKey>${SECRET}</SecretAccessKey><SessionToken>t</SessionToken>`;
  const result = `<AssumeRoleResult><Credentials>${keys}<Expiration>${inHours(1)}</Expiration></Credentials></AssumeRoleResult>`;
  const sts = await listen(createServer((_, reply) => reply.end(`<AssumeRoleResponse>${result}</AssumeRoleResponse>`)));
  const HOME = tempFolder({
    ".aws/config": "[default]\r\nrole_arn = arn:aws:iam::123456789012:role/r\r\nsource_profile = own\r\n",
    ".aws/credentials": "[own]\naws_access_key_id = OWN\naws_secret_access_key = own\n",
  });
  const { connection, requests } = await connectWith("bedrock/m", { HOME, AWS_ENDPOINT_URL: sts.url });
  await ask(connection);
  expect(requests[0].headers.authorization).toContain("Credential=ROLE/");
});

test("a managed identity is asked for Foundry's audience", async () => {
  const service = await tokenService([
    200,
    { access_token: SECRET, expires_on: Math.floor((Date.now() + HOUR) / 1000) },
  ]);
  const env = { IDENTITY_ENDPOINT: service.url, IDENTITY_HEADER: "h", AZURE_TOKEN_CREDENTIALS: undefined };
  const { connection, requests } = await connectWith("azure/claude-opus-5", env);
  await ask(connection);
  expect(decodeURIComponent(service.urls[0])).toContain("resource=https://ai.azure.com");
  expect(requests[0].headers.authorization).toBe(`Bearer ${SECRET}`);
});

test("Google's login names the project that is served and billed", async () => {
  const { url } = await tokenService([200, { access_token: SECRET, expires_in: 3600 }]);
  const config = '{"configuration":{"properties":{"core":{"project":"served"}}}}';
  const PATH = program("gcloud", `[ "$CLOUDSDK_CORE_CHECK_GCE_METADATA" = false ] && echo '${config}'`).folder;
  const env = { ...withGoogleLogin(url, { quota_project_id: "billed" }), PATH, GOOGLE_CLOUD_PROJECT: "" };
  const { connection, requests } = await connectWith("vertex/gemini-4-neon", env, { replies: [stream("gemini", {})] });
  await ask(connection);
  expect(requests[0].url).toContain("/v1beta1/projects/served/locations/us-east5/");
  expect(requests[0].headers).toMatchObject({ authorization: `Bearer ${SECRET}`, "x-goog-user-project": "billed" });
});

test("credentials are shared, renewed when refused and before they expire, and kept through an outage", async () => {
  const keys = program("keys", `[ $n -gt 2 ] && exit 1; ${printsKeys}`);
  const expired = { status: 403, body: { message: "The security token included in the request is expired" } };
  const { connection, requests } = await connectWith("bedrock/m", withProcess(keys.path), {
    replies: [DONE, DONE, expired, DONE],
  });
  await Promise.all([ask(connection), ask(connection)]);
  expect([(await ask(connection)).stop, keys.runs()]).toEqual(["end", 2]);

  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + HOUR - 240_000 });
  onTestFinished(() => void vi.useRealTimers());
  expect((await ask(connection)).stop).toBe("end");
  expect(keys.runs()).toBeGreaterThan(2);
  vi.setSystemTime(Date.now() + HOUR);
  expect((await ask(connection)).error).toMatchObject({ kind: "network", retryable: true });
  expect(requests.map(({ headers }) => /ASIA(\d)/.exec(headers.authorization)[1]).join("")).toBe("11122");
});

test("a chain neither finds nor runs a program of the project's", async () => {
  const root = tempFolder();
  const [az, keys] = [program("az", printsToken, root), program("keys", printsKeys, root)];
  const azure = await connectWith("azure/m", { PATH: root }, { root });
  const bedrock = await connectWith("bedrock/m", withProcess(keys.path), { root });
  expect((await azure.failure()).message).toContain("No Azure credentials");
  expect((await bedrock.failure()).message).toContain(`runs ${keys.path}, which a run can change`);
  expect([az.runs(), keys.runs()]).toEqual([0, 0]);
});

test.for([
  ["bedrock/m", { AWS_EC2_METADATA_DISABLED: "true" }],
  ["vertex/m", { METADATA_SERVER_DETECTION: "none" }],
  ["azure/m", { AZURE_TOKEN_CREDENTIALS: "dev" }],
])(
  "with a program's own env, %s has no home and no metadata service; a chain that hangs is ended",
  async ([model, off]) => {
    const runProgram = vi.fn(async () => ({ stdout: "", stderr: "", exitCode: null, timedOut: true }));
    const env = { AWS_REGION: "us-east-1", CLOUD_ML_REGION: "global" };
    const { failure } = await connectWith(model, {}, { host: { env, runProgram } });
    expect(await failure()).toMatchObject({ mayPass: true, message: expect.stringContaining("within 60 seconds") });
    expect(runProgram.mock.calls[0][2]).toMatchObject({ timeoutMs: 60_000, env: { HOME: "/nonexistent", ...off } });
  },
);

describe.for(["bedrock/m", "vertex/claude-opus-5", "vertex/m", "azure/m", "azure/claude-opus-5"])("%s", (model) => {
  const TOKEN = "eyJhbGciOiJub25lIn0.eyJhdWQiOiJ0ZXN0In0.c2ln";

  test.for([
    [{ headers: { Authorization: `Bearer ${TOKEN}`, Team: "a" } }],
    [{ headers: { Team: "a" }, apiKeyCommand: `echo ${TOKEN}` }],
  ])("takes %j in place of its chain", async ([choice]) => {
    const { connection, requests } = await connectWith(model, {}, { choice });
    await ask(connection);
    const logins = Object.entries(requests[0].headers).filter(([name]) => /auth|key|team/.test(name));
    expect(Object.fromEntries(logins)).toEqual({ authorization: `Bearer ${TOKEN}`, team: "a" });
  });
});
