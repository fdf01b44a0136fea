// Where each cloud serves a model, from the vendors' variables. Nothing is loaded or contacted.
import { cleanBaseUrl } from "../base-url.js";
import { cloudId, gptVersion, isOSeries, modelName, namesClaude } from "../model-names.js";
import { type CloudPlace, type Env, firstSet, type ModelChoice, ProviderSetupError } from "../setup.js";

/** Azure OpenAI's dated versions have the Responses API from this one on. */
const FIRST_WITH_RESPONSES = "2025-03-01";

export function findPlace(wanted: ModelChoice, env: Env): CloudPlace {
  const { provider, model } = wanted;
  if (!/^[\w.:/@-]+(=[\w.:/@-]+)?$/.test(model) || model.includes("..")) {
    throw new ProviderSetupError(
      `That is no model id of the ${provider} provider. Give --model as the cloud shows it, or as MODEL=ID.`,
    );
  }
  return (provider === "bedrock" ? onBedrock : provider === "vertex" ? onVertex : onAzure)(wanted, env);
}

function onBedrock(wanted: ModelChoice, env: Env): CloudPlace {
  const id = cloudId(wanted.model);
  if (/(^|\/)[a-z-]+\.[a-z]/.test(id) && !namesClaude(id)) {
    throw new ProviderSetupError(
      `The bedrock provider serves Claude only, and ${id} is not. Give an id such as global.anthropic.claude-sonnet-5-6.`,
    );
  }
  const region = /^arn:[\w-]+:bedrock:([a-z\d-]+):/.exec(id)?.[1] ?? label(env, ["AWS_REGION", "AWS_DEFAULT_REGION"]);
  if (!region) throw new ProviderSetupError("The bedrock provider needs a region. Set AWS_REGION, as in us-east-1.");
  // Only Mantle serves an id that has neither a profile's prefix nor a version.
  const isMantleId = id.startsWith("anthropic.") && !/-v\d/.test(id);
  const mantleUrl = isMantleId ? address({ provider: "bedrock" }, env, ["ANTHROPIC_BEDROCK_MANTLE_BASE_URL"]) : "";
  const usual = isMantleId
    ? `https://bedrock-mantle.${region}.api.aws/anthropic`
    : `https://bedrock-runtime.${region}.amazonaws.com`;
  const baseUrl =
    address(wanted, env, []) ||
    mantleUrl ||
    address(wanted, env, ["ANTHROPIC_BEDROCK_BASE_URL", "AWS_ENDPOINT_URL_BEDROCK_RUNTIME"]) ||
    usual;
  return { baseUrl, wire: "anthropic", region, isMantle: baseUrl === mantleUrl || baseUrl.includes("bedrock-mantle.") };
}

function onVertex(wanted: ModelChoice, env: Env): CloudPlace {
  const isClaude = namesClaude(modelName("vertex", wanted.model));
  // Each SDK has variables of its own, which come first for its models.
  const inOrder = (claudes: string, ...googles: string[]) => (isClaude ? [claudes, ...googles] : [...googles, claudes]);
  const regions = inOrder("CLOUD_ML_REGION", "GOOGLE_CLOUD_LOCATION");
  const region = label(env, regions);
  if (!region) {
    throw new ProviderSetupError(
      `The vertex provider needs a region. Set ${regions.join(" or ")}, as in global, eu or us-east5.`,
    );
  }
  const project = firstSet(env, inOrder("ANTHROPIC_VERTEX_PROJECT_ID", "GOOGLE_CLOUD_PROJECT", "GCLOUD_PROJECT"));
  if (project && !/^[a-z\d][a-z\d.:-]*$/.test(project.value))
    throw new ProviderSetupError(`${project.name} is no project id. Give the id, as in my-project-123, not the name.`);
  const given = address(wanted, env, [isClaude ? "ANTHROPIC_VERTEX_BASE_URL" : "GOOGLE_VERTEX_BASE_URL"]);
  const root = given.replace(/\/v1(beta1)?$/, "") || `https://${vertexHost(region)}.googleapis.com`;
  // Anthropic's SDK takes a gateway's address as it stands, and Google's adds its version.
  const ofClaude = root.endsWith(".googleapis.com") ? `${root}/v1` : given;
  const baseUrl = isClaude ? ofClaude : `${root}/v1beta1`;
  return { baseUrl, wire: isClaude ? "anthropic" : "gemini", region, project: project?.value };
}

function vertexHost(region: string): string {
  if (region === "global") return "aiplatform";
  return region === "us" || region === "eu" ? `aiplatform.${region}.rep` : `${region}-aiplatform`;
}

function onAzure(wanted: ModelChoice, env: Env): CloudPlace {
  const isClaude = isOnFoundry(wanted, env);
  const given = address(wanted, env, [isClaude ? "ANTHROPIC_FOUNDRY_BASE_URL" : "AZURE_OPENAI_ENDPOINT"]);
  const resource = isClaude && !given && label(env, ["ANTHROPIC_FOUNDRY_RESOURCE"]);
  const url = resource ? `https://${resource}.services.ai.azure.com` : given;
  if (!url) {
    const ofClaude = "ANTHROPIC_FOUNDRY_RESOURCE to the resource's name";
    const ofOpenAi = `AZURE_OPENAI_ENDPOINT, as in https://NAME.openai.azure.com; or, for Claude, ${ofClaude}`;
    throw new ProviderSetupError(`The azure provider needs a resource. Set ${isClaude ? ofClaude : ofOpenAi}.`);
  }
  // The portal shows several addresses for one resource, and only a gateway's path matters.
  const { origin, hostname } = new URL(url);
  const [, country] = /\.(?:openai|services\.ai|cognitiveservices)\.azure\.(com|us|cn)$/.exec(hostname) ?? [];
  const region = country === "com" ? undefined : country;
  if (isClaude) {
    const baseUrl = country ? `${origin}/anthropic` : url.replace(/\/v1(\/messages)?$/, "");
    return { baseUrl, wire: "anthropic", region };
  }
  const root = country ? origin : url.replace(/\/openai(\/v1|\/deployments\/[^/]+)?$/, "");
  const version = firstSet(env, ["OPENAI_API_VERSION", "AZURE_OPENAI_API_VERSION"])?.value ?? "";
  const isDated = /^\d{4}-/.test(version) && version >= FIRST_WITH_RESPONSES && !url.endsWith("/openai/v1");
  const apiVersion = isDated || version === "preview" ? version : "v1";
  return { baseUrl: `${root}/openai${isDated ? "" : "/v1"}`, wire: "responses", region, apiVersion };
}

/** By the model's name. Where that tells nothing, by the only kind of resource that is set. */
function isOnFoundry({ model, baseUrl }: ModelChoice, env: Env): boolean {
  const name = modelName("azure", model);
  if (namesClaude(name)) return true;
  if (gptVersion(name) || isOSeries(name)) return false;
  if (baseUrl !== undefined) return /\/anthropic(\/|$)/.test(baseUrl.trim());
  const first = firstSet(env, ["AZURE_OPENAI_ENDPOINT", "ANTHROPIC_FOUNDRY_BASE_URL", "ANTHROPIC_FOUNDRY_RESOURCE"]);
  return first?.name.startsWith("ANTHROPIC") ?? false;
}

/** From --base-url or the variables, and empty where none is set. */
function address({ provider, baseUrl }: Omit<ModelChoice, "model">, env: Env, variables: string[]): string {
  const found = baseUrl === undefined ? firstSet(env, variables) : { name: "--base-url", value: baseUrl.trim() };
  return found ? cleanBaseUrl(provider, found.value, found.name) : "";
}

/** A value that becomes part of a host's name, and so decides who gets the credentials. */
function label(env: Env, variables: string[]): string | undefined {
  const found = firstSet(env, variables);
  if (!found || /^[a-z\d][a-z\d-]{0,62}$/i.test(found.value)) return found?.value.toLowerCase();
  throw new ProviderSetupError(`${found.name} must be a bare name, of letters, digits and dashes. Set it again.`);
}
