import { isPlanModel } from "../../providers/accounts/chatgpt/plan.js";
import type { Provider } from "../../providers/contract.js";
import { ownCost } from "../../providers/cost.js";
import { type KnownFacts, listsPrices, lookUpModel, type ModelFacts } from "../../providers/prices.js";
import type { Model } from "../agent/route.js";
import type { Settings } from "../options/contract.js";

/**
 * The user's own price and window come before any other, and then the price data's. `askService` is called at most
 * once, and only for what is still missing.
 */
export function withFacts(
  provider: Provider & { region?: string },
  { prices, contextWindow }: Settings,
  isPrimary: boolean,
  askService?: () => Promise<ModelFacts>,
): Model {
  let facts: Promise<ModelFacts> | undefined;
  const load = async (): Promise<ModelFacts> => {
    // A program's own provider may have any id.
    const isCovered = "logIn" in provider && isPlanModel(provider.id);
    const known = isCovered ? await planFacts(provider.id) : await lookUpModel(provider.id, provider.region);
    const cost: ModelFacts["cost"] = (isCovered ? undefined : ownCost(prices, provider.id)) ?? known.cost;
    const knownWindow = known.isWindowGuessed ? undefined : known.contextWindow;
    const isLacking = (!cost && listsPrices(provider.id)) || !(contextWindow ?? knownWindow);
    const listed = isLacking ? await askService?.() : undefined;
    const window = knownWindow ?? listed?.contextWindow ?? known.contextWindow;
    return {
      ...(isCovered && { isCovered }),
      cost: cost ?? listed?.cost,
      contextWindow: isPrimary ? (contextWindow ?? window) : (window ?? contextWindow),
    };
  };
  return { provider, facts: () => (facts ??= load()) };
}

/** The window is that of the same model in OpenAI's API. */
async function planFacts(id: string): Promise<KnownFacts> {
  return { ...(await lookUpModel(id.replace(/^\w+/, "openai"))), cost: () => 0 };
}
