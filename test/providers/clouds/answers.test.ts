import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openAccount } from "../../../providers/accounts/open.js";
import { chooseModel } from "../../../providers/index.js";
import { toolCalls } from "../../../providers/messages.js";
import { sharedPath } from "../../support/folders.js";
import { ask, KEY, open, serve } from "../support.js";
import { CLOUD_ENV, WIRES } from "../wires.js";
import { exception, frame, toFrames } from "./frames.js";

const CLAUDE = "anthropic.claude-sonnet-4-5-20250929-v1:0";
const TEXT = WIRES.anthropic.events({ text: "Naïve café." }).slice(2, 4).join("");
const BEGUN = toFrames(WIRES.anthropic.events({ text: "Begun." }).slice(0, 3).join(""));

async function play(provider, model, reply) {
  const { url, requests } = await serve(reply);
  return { ...(await ask(open({ provider, model, baseUrl: url }, { env: CLOUD_ENV }))), requests };
}

test("Bedrock's stream is read the same when it is split at any byte", async () => {
  const choice = chooseModel({ provider: "bedrock", apiKey: KEY }, CLOUD_ENV);
  const { wrapFetch } = await openAccount(choice, { env: CLOUD_ENV });
  const [frames, headers] = [toFrames(TEXT), { "content-type": "application/vnd.amazon.eventstream" }];
  const texts = new Set();
  for (let at = 0; at <= frames.length; at++) {
    const body = ReadableStream.from([frames.subarray(0, at), frames.subarray(at)]);
    const answer = await wrapFetch(async () => new Response(body, { headers }))("", { body: "{}" });
    texts.add(await answer.text());
  }
  expect([...texts]).toEqual([TEXT]);
});

test.for([
  ["a wrong checksum of the frame", (bytes) => bytes.fill(0, bytes.length - 4)],
  ["a wrong checksum of the lengths", (bytes) => bytes.fill(0, 8, 12)],
  ["a changed byte", (bytes) => bytes.fill(65, 130, 131)],
])("%s is a broken stream, and keeps what was billed", async ([, damage]) => {
  const sse = Buffer.concat([BEGUN, damage(toFrames(WIRES.anthropic.events({ text: "Damaged" })[2]))]);
  const { error, streamed } = await play("bedrock", CLAUDE, { sse });
  expect(error).toMatchObject({ kind: "network", message: expect.stringContaining("checksum"), usage: { input: 100 } });
  expect(streamed).toBe("Beg");
});

test.for([
  [exception("throttlingException", "Too many tokens, please wait before trying again."), "rate_limit"],
  [exception("serviceUnavailableException", "Bedrock is unable to process your request."), "overloaded"],
  [exception("modelStreamErrorException", "Retry your request."), "server"],
  [exception("modelTimeoutException", "The model took too long."), "timeout"],
  [exception("validationException", "Input is too long for requested model."), "context_overflow"],
  [exception("validationException", "messages.0 is malformed"), "bad_request"],
  [frame({ ":message-type": "error", ":error-code": "InternalFailure", ":error-message": "Oh" }, ""), "server"],
])("%#: an exception in Bedrock's stream has its kind", async ([last, kind]) => {
  const { error } = await play("bedrock", CLAUDE, { sse: Buffer.concat([BEGUN, last]) });
  expect(error.kind).toBe(kind);
});

const aws = (status, type, message) => [
  "bedrock",
  CLAUDE,
  { status, headers: { "x-amzn-errortype": `${type}Exception:http://internal.invalid/` }, body: { Message: message } },
];
const google = (code, status, message) => [
  "vertex",
  "claude-opus-5",
  { status: code, body: [{ error: { code, status, message } }] },
];
const azure = (status, code, message) => ["azure", "prod", { status, body: { error: { code, message } } }];

test.for([
  [
    aws(400, "Validation", "Its ID with on-demand throughput isn’t supported."),
    "not_found",
    `--model global.${CLAUDE}`,
  ],
  [aws(400, "Validation", "The provided model identifier is invalid."), "not_found", "list-inference-profiles"],
  [aws(403, "AccessDenied", "You don't have access to the model with that ID."), "auth", "model catalog for us-east-1"],
  [aws(404, "ResourceNotFound", "Model use case details have not been submitted."), "auth", "model catalog"],
  [aws(403, "AccessDenied", "User: x is not authorized to perform: bedrock:InvokeModel"), "auth", "IAM policy"],
  [aws(403, "InvalidSignature", "Signature expired: 1 is now earlier than 2"), "network", "clock"],
  [aws(403, "InvalidSignature", "No match.\n\nThe Canonical String was\ntoken"), "auth", "(HTTP 403: No match)"],
  [aws(429, "Throttling", "Too many tokens, please wait before trying again."), "rate_limit", "Service Quotas"],
  [aws(400, "ServiceQuotaExceeded", "Try later."), "rate_limit", "Service Quotas"],
  [aws(400, "Validation", "too many total text bytes: 9 > 8"), "context_overflow", "too long"],
  [google(429, "RESOURCE_EXHAUSTED", "Quota exceeded for aiplatform.googleapis.com/x"), "rate_limit", "ask for quota"],
  [google(404, "NOT_FOUND", "Publisher Model `projects/p/m` was not found"), "not_found", "Model Garden"],
  [google(400, "FAILED_PRECONDITION", "Publisher Model `m` is not servable in region"), "not_found", "in us-east5"],
  [google(403, "PERMISSION_DENIED", "Vertex AI API has not been used in project 1"), "auth", "gcloud services enable"],
  [google(403, "PERMISSION_DENIED", "Permission 'aiplatform.endpoints.predict' denied"), "auth", "aiplatform.user"],
  [google(403, "PERMISSION_DENIED", "This method requires billing to be enabled."), "quota", "billing account"],
  [azure(404, "DeploymentNotFound", "It does not exist."), "not_found", 'no deployment "prod"'],
  [azure(403, "AuthenticationTypeDisabled", "No keys."), "auth", "Unset AZURE_OPENAI_API_KEY"],
  [azure(401, "PermissionDenied", "The principal lacks the required data action"), "auth", "OpenAI User"],
  [azure(400, "Tenant provided in token does not match resource token", "No."), "auth", "az login --tenant"],
])("%#: a cloud's own error has its kind and its fix", async ([[provider, model, reply], kind, fix]) => {
  const { error, requests } = await play(provider, model, reply);
  expect([error.kind, requests.length]).toEqual([kind, 1]);
  expect(error.message).toContain(fix);
});

const folder = sharedPath("streams");
const recorded = folder ? Object.entries(JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"))) : [];
const HOSTS = {
  anthropic: [
    ["bedrock", CLAUDE],
    ["vertex", "claude-opus-5"],
    ["azure", "claude-opus-5"],
  ],
  gemini: [["vertex", "gemini-3.8-flash"]],
  "openai-responses": [["azure", "gpt-6.1-sol"]],
};

test.for(
  recorded
    .filter(([file, { stop }]) => file.endsWith(".sse") && stop !== "error")
    .flatMap(([file, want]) => (HOSTS[file.split("/")[0]] ?? []).map((host) => [file, ...host, want])),
)("the recording %s is read through %s", async ([file, provider, model, { text, calls, usage }]) => {
  const reply = await play(provider, model, readFileSync(join(folder, file), "utf8"));
  expect([reply.streamed, reply.usage]).toEqual([text, usage]);
  expect(toolCalls(reply.message).map(({ name, input }) => ({ name, input }))).toEqual(calls);
});
