import { whyNoLogin } from "../../../providers/accounts/chatgpt/refresh.js";
import { whyNoCredentials } from "../../../providers/clouds/signs.js";
import { chooseModel, type ModelChoice, PROVIDER_NAMES, ProviderSetupError } from "../../../providers/index.js";
import { lookUpModel } from "../../../providers/prices.js";
import { keyVariablesOf, SERVICES } from "../../../providers/services.js";
import { type Env, firstSet } from "../../../providers/setup.js";

export interface ProviderFacts {
  name: string;
  /** Whether `--provider NAME` is all that a run needs. */
  ready: boolean;
  /** Whether the environment chooses it when nothing else does. */
  default: boolean;
  /** The name of the variable that holds its key. */
  keyVariable: string | null;
  defaultModel: string | null;
  needs: string | null;
  can: { tools: boolean; reasoning: boolean; caching: boolean; prices: boolean };
}

/** From the environment alone: nothing is contacted. */
export function describeProviders(env: Env): Promise<ProviderFacts[]> {
  const usual = tryChoosing({}, env).choice?.provider;
  return Promise.all(
    PROVIDER_NAMES.map(async (name) => {
      const service = SERVICES[name];
      // A server's missing address is the first thing to say, so its model is asked for last.
      const addressed = service && tryChoosing({ provider: name, model: "any" }, env);
      const { choice, needs } = addressed?.needs ? addressed : tryChoosing({ provider: name }, env);
      const keyVariable = firstSet(env, service ? keyVariablesOf(service).flat() : [])?.name;
      const noLogin =
        name === "chatgpt" ? await whyNoLogin(env) : keyVariable ? undefined : whyNoCredentials(name, env);
      const known = await lookUpModel(`${name}/${service?.defaultModel ?? ""}`);
      return {
        name,
        ready: choice !== undefined && !noLogin,
        default: name === usual,
        keyVariable: keyVariable ?? null,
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
