// A cloud sells a model at its maker's list price, and asks more where requests are kept to a region.
// The factors are from litellm 1.115.1, genai-prices 0.4.2 and @earendil-works/pi-ai 1.11.0, read on 2027-01-02.
import { claudeVersion, cloudId, geminiVersion, gptVersion, modelName, namesClaude } from "../model-names.js";

export interface ListPrice {
  /** The same model at its maker, as PROVIDER/ID. */
  id: string;
  /** Missing where the cloud's price does not follow from the maker's. */
  times?: number;
  mostWindow?: number;
}

const REGIONAL = 1.1;
const GOV_CLOUD = 1.2;
/** Azure's data zones in Europe and Asia, from GPT-6 on. */
const DEAREST_ZONE = 1.2;

export function listPriceOf(provider: string, model: string, region: string | undefined): ListPrice {
  const name = modelName(provider, model).toLowerCase();
  if (provider === "bedrock" || namesClaude(name)) return ofClaude(provider, name, cloudId(model), region);
  if (provider === "vertex") {
    const version = geminiVersion(name);
    const times = version >= 3 && region !== "global" ? REGIONAL : 1;
    return { id: `gemini/${name}`, times: version >= 2.5 ? times : undefined };
  }
  // Nothing in a deployment's name or replies tells its type, and a cap must hold for each.
  const times = gptVersion(name) >= 6 ? DEAREST_ZONE : REGIONAL;
  return { id: `openai/${name}`, times: region ? undefined : times };
}

function ofClaude(provider: string, name: string, id: string, region: string | undefined): ListPrice {
  // An ARN ends in the id of a model or of a profile. One of provisioned throughput ends in neither.
  const bare = name.replace(/^(arn:.*\/)?([a-z-]+\.)?anthropic\./, "").replace(/(-v\d+(:\d+)?)?(@\w+)?$/, "");
  const version = claudeVersion(bare);
  // Before 4.6, the long window is a beta that has to be asked for.
  const found = { id: `anthropic/${bare}`, mostWindow: version < 4.6 ? 200_000 : undefined };
  const hasOwnPrice = version < 3.7 || bare.includes("preview") || /provisioned-model|custom-model/.test(id);
  if (hasOwnPrice || (provider === "azure" && region)) return found;
  if (provider === "bedrock" && `${id} ${region}`.includes("us-gov")) return { ...found, times: GOV_CLOUD };
  const isGlobal = provider === "bedrock" ? /(^|\/)global\./.test(id) : provider === "vertex" && region === "global";
  return { ...found, times: isGlobal || version < 4.5 ? 1 : REGIONAL };
}
