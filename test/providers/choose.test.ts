import { join } from "node:path";
import { expect, test } from "vitest";
import { chooseModel, KEY_VARIABLES, ProviderSetupError } from "../../providers/index.js";
import { repository } from "../support/folders.js";
import { CLOUD_ENV } from "./wires.js";

const SCRIPT = join(repository, "examples/demo-replies.json");
const ALL = Object.fromEntries(KEY_VARIABLES.map((name) => [name, `key-in-${name}`]));

test.for([
  [{}, ALL, "anthropic claude-sonnet-5-6"],
  [{}, { ANTHROPIC_API_KEY: " ", OPENAI_API_KEY: "k", GITHUB_TOKEN: "k" }, "openai gpt-6.2-sol"],
  [{ provider: "openai", tier: "flex" }, ALL, "openai gpt-6.1-sol"],
  [{ model: "gpt-6.2-sol", tier: "flex" }, ALL, "openai gpt-6.2-sol"],
  [{ provider: "Claude" }, ALL, "anthropic claude-sonnet-5-6"],
  [{ provider: "gemini" }, { GOOGLE_API_KEY: "k" }, "gemini gemini-helium"],
  [{ provider: "openrouter", model: "openai/gpt-5" }, ALL, "openrouter openai/gpt-5"],
  [{ model: "openrouter/openai/gpt-5" }, ALL, "openrouter openai/gpt-5"],
  [{ model: "claude/claude-opus-5" }, ALL, "anthropic claude-opus-5"],
  [{ model: "gemini/" }, ALL, "gemini gemini-helium"],
  [{ model: "gemini-2.5-pro" }, ALL, "gemini gemini-2.5-pro"],
  [{ model: "o3" }, ALL, "openai o3"],
  [{ model: "qwen/qwen3-coder" }, ALL, "openrouter qwen/qwen3-coder"],
  [{ model: "ollama/qwen3:8b" }, {}, "ollama qwen3:8b"],
  [{ model: `replay/${SCRIPT}` }, {}, `replay ${SCRIPT}`],
])("%j picks the right model", ([wanted, env, expected]) => {
  const choice = chooseModel(wanted, env);
  expect(`${choice.provider} ${choice.model}`).toBe(expected);
  expect(chooseModel(choice, env)).toEqual(choice);
});

test.for([
  [{}, { GITHUB_TOKEN: "secret", GOOGLE_API_KEY: "secret" }, /No API key found\. Set one of ANTHROPIC_API_KEY/],
  [{ provider: "constructor" }, ALL, /Unknown provider "constructor"\. Choose from anthropic/],
  [{ model: "antropic/claude-opus-5" }, { OPENAI_API_KEY: "k" }, /Unknown provider "antropic"/],
  [{ model: "gpt-5" }, { ANTHROPIC_API_KEY: "secret" }, /Set OPENAI_API_KEY/],
  [{ apiKey: "secret" }, ALL, /without its provider/],
  [{ provider: "ollama" }, {}, /needs a model/],
  [{ provider: "replay" }, {}, /JSON script/],
  [{ provider: "openai-compatible", model: "m" }, {}, /--base-url/],
  [{ provider: "openai" }, { OPENAI_API_KEY: "secret\nsecond line" }, /^OPENAI_API_KEY holds a line break/],
  [{ provider: "openai" }, { OPENAI_API_KEY: "“secret”" }, /cannot be sent in a header/],
  [{ provider: "openai", baseUrl: "localhost:8080" }, ALL, /^--base-url must be an http/],
  [{ provider: "openai", baseUrl: "https://me:secret@a.example" }, ALL, /user name or password/],
  [
    { provider: "openai" },
    { ...ALL, OPENAI_BASE_URL: "https://a.example/?key=secret" },
    /^OPENAI_BASE_URL must not hold a query/,
  ],
  [{ provider: "bedrock" }, {}, /needs a region\. Set AWS_REGION/],
  [{ provider: "bedrock" }, { AWS_REGION: "secret.example/" }, /^AWS_REGION must be a bare name/],
  [{ model: "bedrock/us.amazon.nova-pro-v1:0" }, CLOUD_ENV, /Claude only/],
  [{ provider: "vertex" }, {}, /needs a region\. Set CLOUD_ML_REGION or GOOGLE_CLOUD_LOCATION/],
  [{ provider: "vertex" }, { ...CLOUD_ENV, GOOGLE_CLOUD_PROJECT: "My secret" }, /^GOOGLE_CLOUD_PROJECT is no project/],
  [{ model: "vertex/../secret" }, CLOUD_ENV, /no model id/],
  [{ provider: "azure" }, {}, /needs a deployment's name/],
  [{ model: "azure/gpt-5.4" }, { ANTHROPIC_FOUNDRY_RESOURCE: "r" }, /Set AZURE_OPENAI_ENDPOINT/],
  [{ model: "azure/claude-opus-5" }, { AZURE_OPENAI_ENDPOINT: "https://a.invalid" }, /Set ANTHROPIC_FOUNDRY_RESOURCE/],
  [{}, { ...CLOUD_ENV, AWS_BEARER_TOKEN_BEDROCK: "secret", AZURE_OPENAI_API_KEY: "secret" }, /^No API key found/],
])("%j is refused", ([wanted, env, message]) => {
  const choose = () => chooseModel(wanted, env);
  expect(choose).toThrow(ProviderSetupError);
  expect(choose).toThrow(message);
  expect(choose).not.toThrow(/secret/);
});

test.for([
  ["ollama", "OLLAMA_HOST", "0.0.0.0", "http://127.0.0.1:11434/v1"],
  ["ollama", "OLLAMA_HOST", ":9000", "http://127.0.0.1:9000/v1"],
  ["ollama", "OLLAMA_HOST", "box:80", "http://box/v1"],
  ["ollama", "OLLAMA_HOST", "https://box.example/v1/", "https://box.example/v1"],
  ["anthropic", "ANTHROPIC_BASE_URL", "http://box/api/v1/\r\n", "http://box/api"],
  ["gemini", "GOOGLE_GEMINI_BASE_URL", "http://box/v1beta", "http://box"],
  ["openai-compatible", "OPENAI_BASE_URL", "http://box/v1/chat/completions", "http://box/v1"],
])("%s reads %s=%j", ([provider, variable, value, expected]) => {
  expect(chooseModel({ provider, model: "m" }, { ...ALL, [variable]: value }).baseUrl).toBe(expected);
});

test("Copilot's own variable comes first, and Ollama is never sent OpenAI's key", () => {
  expect(chooseModel({ provider: "copilot" }, ALL).apiKey).toBe("key-in-COPILOT_GITHUB_TOKEN");
  expect(chooseModel({ provider: "ollama", model: "m" }, { OPENAI_API_KEY: "k" }).apiKey).toBeUndefined();
});
