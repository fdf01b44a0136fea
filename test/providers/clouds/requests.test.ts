// Each request is taken just above the network, and held against the one that the vendor's own SDK makes.
import { AnthropicBedrock, AnthropicBedrockMantle } from "@anthropic-ai/bedrock-sdk";
import { AnthropicFoundry } from "@anthropic-ai/foundry-sdk";
import { AnthropicVertex } from "@anthropic-ai/vertex-sdk";
import { GoogleGenAI } from "@google/genai";
import { AzureOpenAI } from "openai";
import { expect, onTestFinished, test, vi } from "vitest";
import { openAccount } from "../../../providers/accounts/open.js";
import * as anthropic from "../../../providers/anthropic/generate.js";
import { buildRequest as claudeRequest } from "../../../providers/anthropic/request.js";
import * as gemini from "../../../providers/gemini/generate.js";
import { buildRequest as geminiRequest } from "../../../providers/gemini/request.js";
import { NO_KEY, withHeaders } from "../../../providers/headers.js";
import { toTurns } from "../../../providers/history.js";
import { chooseModel } from "../../../providers/index.js";
import * as responses from "../../../providers/responses/generate.js";
import { buildRequest as responsesRequest } from "../../../providers/responses/request.js";
import { KEY, TOOL } from "../support.js";
import { AWKWARD_HISTORY } from "../wires.js";

const ADAPTERS = { anthropic, gemini, responses };
/** These name the library. Foundry's also says that it may run in a browser, whenever it has a token. */
const OF_THE_CLIENT = /^(user-agent|x-goog-api-client|anthropic-dangerous-direct-browser-access)$/;
const TOKEN = "eyJhbGciOiJub25lIn0.eyJhdWQiOiJ0ZXN0In0.c2ln";
const AWS = { AWS_ACCESS_KEY_ID: "AKIDEXAMPLE", AWS_SECRET_ACCESS_KEY: KEY, AWS_SESSION_TOKEN: "session/token+1=" };
const ARN = "arn:aws:bedrock:eu-central-1:123456789012:application-inference-profile/a1b2c3";

const common = (fetch, headers) => ({
  ...{ fetch, maxRetries: 0, timeout: 2 ** 31 - 1, logLevel: "off" },
  defaultHeaders: { "X-Stainless-Timeout": null, ...headers },
});
const claude = (make) => (exchange, headers) =>
  make(common(exchange.fetch, headers)).messages.create(claudeRequest(exchange, false));
const signing = { awsAccessKey: AWS.AWS_ACCESS_KEY_ID, awsSessionToken: AWS.AWS_SESSION_TOKEN, apiKey: null };
const onBedrock = (more) =>
  claude((options) => new AnthropicBedrock({ ...options, ...signing, awsSecretKey: KEY, baseURL: undefined, ...more }));
const authClient = { getRequestHeaders: async () => new Headers({ authorization: `Bearer ${KEY}` }) };
const onAzure = (more) => (exchange) =>
  new AzureOpenAI({ fetch: exchange.fetch, maxRetries: 0, timeout: 2 ** 31 - 1, ...more }).responses.create(
    responsesRequest(exchange),
  );

const bedrock = (model, env, sdk, headers) => ({ provider: "bedrock", model, env, sdk, headers });
const vertex = (region) => {
  const env = { CLOUDSDK_AUTH_ACCESS_TOKEN: KEY, GOOGLE_CLOUD_PROJECT: "my-project", GOOGLE_CLOUD_LOCATION: region };
  const client = { vertexai: true, project: "my-project", location: region, googleAuthOptions: { authClient } };
  return [
    {
      ...{ provider: "vertex", model: "claude-sonnet-4-5@20250929", env },
      sdk: claude((options) => new AnthropicVertex({ ...options, authClient, region, projectId: "my-project" })),
    },
    {
      ...{ provider: "vertex", model: "gemini-3.8-flash", env },
      sdk: (exchange) =>
        new GoogleGenAI({ ...client, httpOptions: { fetch: exchange.fetch } }).models.generateContentStream(
          geminiRequest(exchange),
        ),
    },
  ];
};
const ENDPOINT = "https://example.openai.azure.com";
const gpt = (env, sdk) => ({
  provider: "azure",
  model: "gpt-6.1-sol",
  env: { AZURE_OPENAI_ENDPOINT: `${ENDPOINT}/`, ...env },
  sdk,
});
const foundry = (env, login) => ({
  ...{ provider: "azure", model: "claude-opus-5", env: { ANTHROPIC_FOUNDRY_RESOURCE: "example", ...env } },
  sdk: claude((options) => new AnthropicFoundry({ ...options, resource: "example", ...login })),
});
const US = { AWS_REGION: "us-west-2" };

test.for([
  bedrock("us.anthropic.claude-sonnet-4-5-20250929-v1:0", { ...AWS, ...US }, onBedrock({ awsRegion: "us-west-2" })),
  bedrock(ARN, { ...AWS, ...US }, onBedrock({ awsRegion: "eu-central-1" }), { "anthropic-beta": "a, b", team: "x" }),
  bedrock(
    "global.anthropic.claude-opus-5-6",
    { ...AWS, ...US, ANTHROPIC_BEDROCK_BASE_URL: "https://gateway.invalid:8443/aws/" },
    onBedrock({ awsRegion: "us-west-2", baseURL: "https://gateway.invalid:8443/aws" }),
  ),
  bedrock(
    "global.anthropic.claude-opus-5-6",
    { ...AWS, ...US, AWS_BEARER_TOKEN_BEDROCK: KEY },
    onBedrock({ awsRegion: "us-west-2", apiKey: KEY }),
  ),
  bedrock(
    "anthropic.claude-opus-5",
    { ...AWS, ...US },
    claude(
      (options) =>
        new AnthropicBedrockMantle({ ...options, ...signing, awsSecretAccessKey: KEY, awsRegion: "us-west-2" }),
    ),
  ),
  ...["global", "us", "europe-west1"].flatMap(vertex),
  gpt({ AZURE_OPENAI_API_KEY: KEY }, onAzure({ apiKey: KEY, baseURL: `${ENDPOINT}/openai/v1`, apiVersion: "v1" })),
  gpt(
    { AZURE_OPENAI_AD_TOKEN: TOKEN, OPENAI_API_VERSION: "2025-04-01-preview" },
    onAzure({ azureADTokenProvider: async () => TOKEN, endpoint: ENDPOINT, apiVersion: "2025-04-01-preview" }),
  ),
  foundry({ ANTHROPIC_FOUNDRY_API_KEY: KEY }, { apiKey: KEY }),
  foundry({ ANTHROPIC_FOUNDRY_AUTH_TOKEN: TOKEN }, { azureADTokenProvider: async () => TOKEN }),
])("%# $provider sends for $model what its vendor's SDK sends", async ({ provider, model, env, sdk, headers }) => {
  vi.useFakeTimers({ toFake: ["Date"], now: new Date("2027-01-02T03:04:05Z") });
  // The vendors' SDKs read the variables of whoever runs the tests.
  for (const name of Object.keys(process.env))
    if (/^(ANTHROPIC|AWS|AZURE|GOOGLE|GEMINI|OPENAI|CLOUD_ML)_/.test(name)) vi.stubEnv(name, undefined);
  onTestFinished(() => void vi.useRealTimers().unstubAllEnvs());
  const sent = [];
  const capture = async (url, init) => {
    const fields = [...new Headers(init.headers)].filter(([name]) => !OF_THE_CLIENT.test(name));
    const request = { url: String(url), method: init.method, headers: Object.fromEntries(fields) };
    sent.push({ ...request, body: JSON.parse(init.body) });
    return new Response("", { headers: { "content-type": "text/event-stream" } });
  };

  const choice = chooseModel({ provider, model, headers }, env);
  const account = await openAccount(choice, { env, onSecret() {} });
  const exchange = {
    ...{ provider, model, system: "Be brief, naïvely.", tools: [TOOL], reasoning: "high", cacheKey: "run-1" },
    turns: toTurns({ messages: AWKWARD_HISTORY, tools: [TOOL] }, () => false),
    ...{ mayUse: () => true, onTier() {} },
  };
  await ADAPTERS[choice.cloud.wire].generate({
    ...exchange,
    baseUrl: choice.baseUrl,
    apiKey: (await account.ready(new AbortController().signal)) ?? NO_KEY,
    fetch: withHeaders(account.wrapFetch(capture), choice.headers),
  });
  await sdk({ ...exchange, fetch: capture }, headers);

  expect(sent).toHaveLength(2);
  expect(sent[0]).toEqual(sent[1]);
  expect(JSON.stringify(sent[0].headers)).toMatch(new RegExp(`Signature=[\\da-f]{64}|${KEY}|${TOKEN}`));
});
