import { whyNoLogin } from "../../../providers/accounts/chatgpt/refresh.js";
import { whyRefused } from "../../../providers/accounts/copilot.js";
import { whyNoCredentials } from "../../../providers/clouds/signs.js";
import { headerLogins } from "../../../providers/headers.js";
import { chooseModel, type ModelChoice, PROVIDER_NAMES, ProviderSetupError } from "../../../providers/index.js";
import { lookUpModel } from "../../../providers/prices.js";
import { keyVariablesOf, SERVICES } from "../../../providers/services.js";
import { type Env, firstSet } from "../../../providers/setup.js";
import type { Given } from "../../options/contract.js";
import { overlay } from "../../options/settings.js";

export interface ProviderFacts {
  name: string;
  /** Whether `--provider NAME` is all that a run needs. */
  ready: boolean;
  /** Whether a run that names no provider gets it. */
  default: boolean;
  /** The name of the variable that holds its key. */
  keyVariable: string | null;
  /** The setting that logs in instead. */
  keySetting: "apiKeyCommand" | "headers" | null;
  defaultModel: string | null;
  needs: string | null;
  can: { tools: boolean; reasoning: boolean; caching: boolean; prices: boolean };
}

/** From the environment and the user's `own` settings: nothing is contacted or run. */
export function describeProviders(env: Env, own: Given): Promise<ProviderFacts[]> {
  const usual = tryChoosing(own, env).choice?.provider;
  return Promise.all(
    PROVIDER_NAMES.map(async (name) => {
      const service = SERVICES[name];
      // A server's missing address is the first thing to say, so its model is asked for last.
      const { model, ...wanted } = overlay(own, { provider: name });
      const addressed = service && tryChoosing({ ...wanted, model: "any" }, env);
      const { choice, needs } = addressed?.needs
        ? addressed
        : tryChoosing({ ...wanted, model: name === usual ? model : undefined }, env);
      const keySetting = choice?.apiKeyCommand
        ? "apiKeyCommand"
        : !choice?.apiKey && headerLogins(choice?.headers).length > 0
          ? "headers"
          : null;
      const keyVariable = firstSet(env, service ? keyVariablesOf(service).flat() : [])?.name;
      const unseen = keyVariable || keySetting ? choice && whyRefused(choice) : whyNoCredentials(name, env);
      const noLogin = name === "chatgpt" ? await whyNoLogin(env) : unseen;
      const known = await lookUpModel(`${name}/${service?.defaultModel ?? ""}`);
      return {
        name,
        ready: choice !== undefined && !noLogin,
        default: name === usual,
        keyVariable: keyVariable ?? null,
        keySetting,
        defaultModel: service?.defaultModel ?? null,
        needs: needs ?? noLogin ?? null,
        can: {
          tools: true,
          reasoning: service !== undefined,
          caching: service?.defaultModel !== undefined || service?.isCloud === true,
          prices: known.cost !== undefined || service?.isCloud === true,
        },
      };
    }),
  );
}

export function tryChoosing(wanted: Partial<ModelChoice>, env: Env): { choice?: ModelChoice; needs?: string } {
  try {
    return { choice: chooseModel(wanted, env) };
  } catch (error) {
    if (error instanceof ProviderSetupError) return { needs: error.message };
    throw error;
  }
}
