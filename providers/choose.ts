import { cleanBaseUrl } from "./base-url.js";
import { findPlace } from "./clouds/place.js";
import { chooseHeaders, isLoginHeader } from "./headers.js";
import { findProxy } from "./http/proxy.js";
import { readReplayFile } from "./replay-file.js";
import { PROVIDER_NAMES, SERVICES, type Service, serviceOf } from "./services.js";
import { type Env, firstSet, type ModelChoice, ProviderSetupError } from "./setup.js";

/** Keys that are set for a model and nothing else. A GitHub token or GOOGLE_API_KEY often has another purpose. */
const DEFAULT_BY_KEY = {
  ANTHROPIC_API_KEY: "anthropic",
  GEMINI_API_KEY: "gemini",
  OPENAI_API_KEY: "openai",
  OPENROUTER_API_KEY: "openrouter",
  ANTHROPIC_AUTH_TOKEN: "anthropic",
};

/** Settles the provider, model, URL, headers and key. Choosing again from the result changes nothing. */
export function chooseModel(wanted: Partial<ModelChoice> & { tier?: string }, env: Env): ModelChoice {
  const { provider, model: named } = route(wanted, env);
  const service = SERVICES[provider];
  const model = named || (wanted.tier === "flex" && service?.flexModel) || service?.defaultModel;
  if (!model) {
    const what = provider === "azure" ? "a deployment's name" : service ? "a model" : "the path of a JSON script";
    throw new ProviderSetupError(`The ${provider} provider needs ${what}. Give it with --model.`);
  }
  // A bad script or proxy is wrong usage, so it is found here and not by the first request.
  if (!service) {
    readReplayFile(model);
    return { provider, model };
  }
  if (service.isCloud) return chooseOnCloud({ ...wanted, ...wanted.cloud?.given, provider, model }, env);
  const baseUrl = chooseBaseUrl(provider, service, wanted.baseUrl, env);
  return chooseAccess(service, { ...wanted, provider, model, baseUrl }, env);
}

function chooseOnCloud(wanted: ModelChoice, env: Env): ModelChoice {
  const { provider, baseUrl, apiKey, headers } = wanted;
  const cloud = { ...findPlace(wanted, env), given: { baseUrl, apiKey, headers } };
  const service = { ...(serviceOf({ provider, cloud }) as Service), keyOptional: true };
  return { ...chooseAccess(service, { ...wanted, baseUrl: cloud.baseUrl }, env), cloud };
}

/** Adds the headers and the key. */
function chooseAccess(service: Service, wanted: ModelChoice & { baseUrl: string }, env: Env): ModelChoice {
  const { provider, model, baseUrl } = wanted;
  findProxy(new URL(baseUrl), env);
  const headers = chooseHeaders(service, wanted.headers, env);
  const names = Object.keys(headers);
  const choice = { provider, model, baseUrl, ...(names.length > 0 && { headers }) };
  // A key in the environment is likely the vendor's, which a gateway that has a command of its own must not get.
  if (wanted.apiKeyCommand && !wanted.apiKey?.trim()) return { ...choice, apiKeyCommand: wanted.apiKeyCommand };
  const keyOptional = service.keyOptional || Object.entries(headers).some(isLoginHeader);
  return { ...choice, apiKey: chooseKey(provider, { ...service, keyOptional }, wanted.apiKey, env) };
}

function route(wanted: Partial<ModelChoice>, env: Env): { provider: string; model?: string } {
  const model = wanted.model?.trim();
  if (wanted.provider !== undefined) {
    const provider = knownProvider(wanted.provider);
    if (provider) return { provider, model };
    throw new ProviderSetupError(`Unknown provider "${wanted.provider}". Choose from ${PROVIDER_NAMES.join(", ")}.`);
  }
  if (!model) return { provider: defaultProvider(wanted, env) };

  const [prefix = "", ...rest] = model.split("/");
  const prefixed = rest.length ? knownProvider(prefix) : undefined;
  if (prefixed) return { provider: prefixed, model: rest.join("/").trim() };
  const vendor = PROVIDER_NAMES.find((name) => SERVICES[name]?.ownModels?.test(model));
  if (vendor) return { provider: vendor, model };
  if (!rest.length || wanted.baseUrl) return { provider: defaultProvider(wanted, env), model };
  // Only OpenRouter names its models VENDOR/ID. Anywhere else this is a mistyped provider.
  if (firstSet(env, ["OPENROUTER_API_KEY"])) return { provider: "openrouter", model };
  throw new ProviderSetupError(
    `Unknown provider "${prefix}" in the model "${model}". Choose from ${PROVIDER_NAMES.join(", ")}, ` +
      "or add --provider to use the id as it stands.",
  );
}

function knownProvider(text: string): string | undefined {
  const name = text.trim().toLowerCase();
  return name === "claude" ? "anthropic" : PROVIDER_NAMES.find((known) => known === name);
}

function defaultProvider(wanted: Partial<ModelChoice>, env: Env): string {
  // A key of unknown origin must not be sent to a guessed vendor.
  if (wanted.apiKey?.trim() || wanted.apiKeyCommand) {
    const what = wanted.apiKey?.trim() ? "An API key" : "apiKeyCommand";
    throw new ProviderSetupError(`${what} was given without its provider. Name one, or give the model as PROVIDER/ID.`);
  }
  const found = Object.entries(DEFAULT_BY_KEY).find(([variable]) => firstSet(env, [variable]));
  if (found) return found[1];
  throw new ProviderSetupError(
    `No API key found. Set one of ${Object.keys(DEFAULT_BY_KEY).join(", ")}; ` +
      "or pay with --provider chatgpt, bedrock, vertex or azure; " +
      "or use a local model with --provider ollama, or --provider openai-compatible and --base-url.",
  );
}

function chooseBaseUrl(provider: string, service: Service, given: string | undefined, env: Env): string {
  if (given !== undefined) return cleanBaseUrl(provider, given.trim(), "--base-url");
  const found = firstSet(env, service.urlVariable ? [service.urlVariable] : []);
  if (found) return cleanBaseUrl(provider, found.value, found.name);
  if (service.baseUrl) return service.baseUrl;
  throw new ProviderSetupError(
    `The ${provider} provider needs the server's address. Give --base-url (such as http://localhost:8080/v1) ` +
      `or set ${service.urlVariable}.`,
  );
}

function chooseKey(provider: string, service: Service, given: string | undefined, env: Env): string | undefined {
  const key = given?.trim() ? { name: "The apiKey option", value: given.trim() } : firstSet(env, service.keyVariables);
  if (!key) {
    if (service.keyOptional) return undefined;
    throw new ProviderSetupError(`No key for the ${provider} provider. Set ${service.keyVariables.join(" or ")}.`);
  }
  if (/[^ -~]/.test(key.value)) {
    throw new ProviderSetupError(
      `${key.name} holds a line break or another character that cannot be sent in a header. Copy the key again.`,
    );
  }
  return key.value;
}
