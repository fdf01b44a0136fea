import { expect, test } from "vitest";
import { caches, effortsOf, mostOutput } from "../../../providers/abilities.js";
import { chooseModel } from "../../../providers/index.js";
import { lookUpModel } from "../../../providers/prices.js";
import { ask, open, serve } from "../support.js";
import { stream } from "../wires.js";

const USAGE = { input: 1000, cacheRead: 5000, cacheWrite: 2000, output: 300 };
const AT = new Date("2027-01-02");
const ARN = "arn:aws:bedrock:us-east-1:123456789012";

test.for([
  ["bedrock/global.anthropic.claude-sonnet-5-6", "us-east-1", "anthropic/claude-sonnet-5-6", 1],
  ["bedrock/us.anthropic.claude-sonnet-4-5-20250929-v1:0", "us-east-1", "anthropic/claude-sonnet-4-5", 1.1],
  ["bedrock/eu.anthropic.claude-opus-4-1-20250805-v1:0", "eu-west-1", "anthropic/claude-opus-4-1", 1],
  ["bedrock/anthropic.claude-opus-5-6", "us-gov-west-1", "anthropic/claude-opus-5-6", 1.2],
  [`bedrock/${ARN}:inference-profile/global.anthropic.claude-opus-4-6-v1`, undefined, "anthropic/claude-opus-4-6", 1],
  [`bedrock/claude-opus-5-6=${ARN}:application-inference-profile/a1`, undefined, "anthropic/claude-opus-5-6", 1.1],
  ["vertex/claude-haiku-4-5@20251001", "global", "anthropic/claude-haiku-4-5", 1],
  ["vertex/claude-sonnet-5-6", "eu", "anthropic/claude-sonnet-5-6", 1.1],
  ["vertex/claude-sonnet-5-6", undefined, "anthropic/claude-sonnet-5-6", 1.1],
  ["vertex/gemini-4-neon", "global", "gemini/gemini-4-neon", 1],
  ["vertex/gemini-4-neon", "us", "gemini/gemini-4-neon", 1.1],
  ["vertex/gemini-2.5-pro", "us-central1", "gemini/gemini-2.5-pro", 1],
  ["azure/gpt-5.4", undefined, "openai/gpt-5.4", 1.1],
  ["azure/gpt-6.2-sol=my-prod", undefined, "openai/gpt-6.2-sol", 1.2],
  ["azure/claude-opus-5-6", undefined, "anthropic/claude-opus-5-6", 1.1],
])("%s in %s is %s, at %d times its price", async ([id, region, direct, times]) => {
  const [onCloud, atMaker] = [await lookUpModel(id, region), await lookUpModel(direct)];
  expect(onCloud.cost(USAGE, AT)).toBeCloseTo(atMaker.cost(USAGE, AT) * times, 10);
  expect(onCloud.contextWindow).toBe(/claude-\w+-4-[15]/.test(id) ? 200_000 : atMaker.contextWindow);
  for (const ability of [effortsOf, caches, (each) => mostOutput(each, "max")])
    expect(ability(id)).toEqual(ability(direct));
});

test.for([
  [`bedrock/${ARN}:application-inference-profile/a1`],
  [`bedrock/claude-opus-5-6=${ARN}:provisioned-model/a1`],
  ["bedrock/us.anthropic.claude-sonnet-9"],
  ["bedrock/us.anthropic.claude-mythos-preview"],
  ["vertex/claude-3-5-haiku@20241022"],
  ["vertex/gemini-2.0-flash"],
  ["azure/prod"],
  ["azure/gpt-5.4-prod"],
  ["azure/my-claude-opus-5-6"],
  ["azure/gpt-5.4", "us"],
])("%s has no price", async ([id, region]) => {
  expect((await lookUpModel(id, region)).cost).toBeUndefined();
});

test("MODEL=ID asks for the id, as the model is asked", async () => {
  const { url, requests } = await serve(stream("anthropic", { text: "Hello" }));
  await ask(open({ provider: "azure", model: "claude-opus-5-6=prod", baseUrl: url }), { reasoning: "max" });
  expect(requests[0].body).toMatchObject({ model: "prod", max_tokens: 128_000, output_config: { effort: "max" } });
});

test.for([
  ["https://r.openai.azure.com/openai/v1/", undefined, "https://r.openai.azure.com/openai/v1 v1"],
  ["https://r.services.ai.azure.com/api/projects/p", "2024-10-21", "https://r.services.ai.azure.com/openai/v1 v1"],
  ["https://gateway.invalid/a/openai", "2025-04-01-preview", "https://gateway.invalid/a/openai 2025-04-01-preview"],
])("Azure reads the endpoint %s with the version %s", ([AZURE_OPENAI_ENDPOINT, OPENAI_API_VERSION, expected]) => {
  const { baseUrl, cloud } = chooseModel({ model: "azure/prod" }, { AZURE_OPENAI_ENDPOINT, OPENAI_API_VERSION });
  expect(`${baseUrl} ${cloud.apiVersion}`).toBe(expected);
});

test("a second model on the same cloud gets its own resource and key, and shares only what was given", () => {
  const env = {
    ...{ AZURE_OPENAI_ENDPOINT: "https://one.openai.azure.com", AZURE_OPENAI_API_KEY: "first" },
    ...{ ANTHROPIC_FOUNDRY_RESOURCE: "two", ANTHROPIC_FOUNDRY_API_KEY: "second", OPENAI_CUSTOM_HEADERS: "a: 1" },
  };
  const first = chooseModel({ model: "azure/gpt-5.4", headers: { b: "2" } }, env);
  expect(chooseModel(first, env)).toEqual(first);
  const { baseUrl, apiKey, headers } = chooseModel({ ...first, model: "claude-opus-5" }, env);
  expect([baseUrl, apiKey, headers]).toEqual(["https://two.services.ai.azure.com/anthropic", "second", { b: "2" }]);
});
