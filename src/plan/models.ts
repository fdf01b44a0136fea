import { resolve } from "node:path";
import { AccountError } from "../../providers/accounts/contract.js";
import type { Connection } from "../../providers/connect.js";
import type { Provider } from "../../providers/contract.js";
import { headerLogins } from "../../providers/headers.js";
import { chooseModel, connect, type ModelChoice, ProviderSetupError } from "../../providers/index.js";
import { SERVICES } from "../../providers/services.js";
import { type Model, ModelRoute } from "../agent/route.js";
import type { RunContext } from "../engine/context.js";
import type { Settings } from "../options/contract.js";
import { fillHeaders } from "../options/headers.js";
import { providerIn } from "../options/settings.js";
import { flagName } from "../options/table.js";
import type { ModelRole, Resources } from "../options/validate.js";
import { UsageError } from "../usage-error.js";
import { agentSteps, allSteps } from "../workflow/steps.js";
import type { Flow } from "../workflow/workflow.js";
import { accountHost } from "./account-host.js";
import { racerOf } from "./member.js";
import { withFacts } from "./model-facts.js";
import type { RunPlan } from "./new-run.js";

/** Names that keep a workflow independent of the provider. One that is not set stands for the run's model. */
export const MODEL_ALIASES: ReadonlyMap<string, "deepModel" | "fastModel"> = new Map([
  ["deep", "deepModel"],
  ["fast", "fastModel"],
]);

export interface Models {
  /** The settings with the provider and model that were chosen. */
  settings: Settings;
  providerId: string;
  routes: RunContext["routes"];
  keys: string[];
  /** `hear` is told of each key and token that is fetched from now on. */
  onKey(hear: (key: string) => void): void;
  /** Refuses credentials that cannot be had. */
  logIn(signal: AbortSignal): Promise<void>;
  /** The models whose price a cost cap needs and nothing gives. */
  findUnpriced(): Promise<string[]>;
  /** Refuses a cost cap that could not be kept. */
  checkPrices(): Promise<void>;
  /** Starts to load the first model's SDK. */
  preload(): void;
  close(): Promise<void>;
}

/** The run's own models, once those of the runs that it will start are known to be usable too. */
export async function planAllModels(plan: RunPlan, signal: AbortSignal): Promise<Models> {
  const { goal, resources, settings, withoutModel, workflow } = plan;
  if (withoutModel) return withoutModels(settings, withoutModel.providerId);
  const delegated = {
    steps: allSteps(workflow).flatMap((step) => (step.kind === "action" && step.delegate?.steps) || []),
  };
  // After a race, a conflict goes to its first model, unless the user has named one.
  const own =
    goal.race && !settings.model && !resources.ownProviders.provider
      ? racerOf(0, goal, settings, resources)
      : { settings, resources };
  const models = planModels(own.settings, own.resources, workflow);
  const members =
    goal.race?.map((_, index) => racerOf(index, goal, models.settings, resources)) ?? (goal.parallel ? [own] : []);
  for (const planned of [models, ...members.map((each) => planModels(each.settings, each.resources, delegated))]) {
    await planned.logIn(signal);
    await planned.checkPrices();
  }
  return models;
}

/**
 * Chooses and checks the run's models. Nothing is loaded or contacted yet. With `offline`, no service is asked for a
 * price or a window later either.
 */
export function planModels(settings: Settings, resources: Resources, workflow: Flow, { offline = false } = {}): Models {
  const { env, ownProviders } = resources;
  const connections: Connection[] = [];
  const keys = resources.apiKey ? [resources.apiKey] : [];
  const listeners: ((key: string) => void)[] = [];
  const host = accountHost(resources, (key) => {
    if (keys.includes(key)) return;
    keys.push(key);
    for (const hear of listeners) hear(key);
  });
  const open = (choice: ModelChoice, isPrimary = false): Model => {
    const connection = connect(choice, {
      ...host,
      cacheKey: settings.memoryFile,
      contextWindow: isPrimary ? settings.contextWindow : undefined,
    });
    connections.push(connection);
    keys.push(...headerLogins(choice.headers), ...(choice.apiKey ? [choice.apiKey] : []));
    return withFacts(connection, settings, isPrimary, offline ? undefined : connection.askListing);
  };

  const chosen = ownProviders.provider
    ? undefined
    : choose({ ...settings, headers: fillHeaders(settings.headers, env), apiKey: resources.apiKey }, env);
  const primary = ownProviders.provider
    ? withFacts(ownProviders.provider, settings, true)
    : open(chosen as ModelChoice, true);
  const second = (role: Exclude<ModelRole, "provider">): Model | undefined => {
    const [own, named] = [ownProviders[role], settings[role]];
    if (own) return withFacts(own, settings, false);
    return named ? open(chooseSecond(`--${flagName(role)}`, named, chosen, env)) : undefined;
  };
  const [fallback, escalate] = [second("fallback"), second("escalate")];
  const steps = agentSteps(workflow);
  const named = new Map<string, Model>();
  for (const { id, model: name } of steps) {
    if (name === undefined || named.has(name)) continue;
    const role = MODEL_ALIASES.get(name);
    const full = providerIn({ model: name }) || !chosen ? name : `${chosen.provider}/${name}`;
    const ofStep = () => open(chooseSecond(`The model of step ${id}`, full, chosen, env));
    named.set(name, role ? (second(role) ?? primary) : ofStep());
  }
  const route = (first: Model): ModelRoute =>
    new ModelRoute(fallback ? [first, fallback] : [first], {
      textProtocol: settings.toolProtocol === "text",
      retryForMs: settings.retryFor,
    });

  const usual = route(primary);
  const namedRoutes = [...named].map(([name, used]) => [name, used === primary ? usual : route(used)] as const);

  async function findUnpriced(): Promise<string[]> {
    if (settings.maxCost === undefined && steps.every((step) => step.maxCost === undefined)) return [];
    const byStep = steps.map(({ model: name }) => named.get(name ?? "") ?? primary);
    const ids: string[] = [];
    for (const used of new Set([...byStep, fallback, escalate]))
      if (used && !(await used.facts()).cost) ids.push(used.provider.id);
    return ids;
  }

  return {
    settings: {
      ...settings,
      provider: chosen?.provider,
      model: chosen?.model,
      fallback: fallback?.provider.id,
      escalate: escalate?.provider.id,
    },
    providerId: primary.provider.id,
    routes: { usual, escalated: escalate && route(escalate), named: new Map(namedRoutes) },
    keys,
    onKey: (hear) => void listeners.push(hear),
    async logIn(signal) {
      try {
        for (const connection of connections) await connection.logIn(signal);
      } catch (error) {
        throw error instanceof AccountError ? Object.assign(new UsageError(error.message), { cause: error }) : error;
      }
    },
    findUnpriced,
    async checkPrices() {
      const [id] = await findUnpriced();
      if (id) throw noPrice(id);
    },
    preload: () => (chosen ? connections[0]?.preload() : undefined),
    async close() {
      await Promise.all(connections.map(({ close }) => close()));
    },
  };
}

/** For a run that is finished with no model. It needs no key, and its record of the models stays as it is. */
function withoutModels(settings: Settings, providerId: string): Models {
  const provider: Provider = { id: providerId, generate: () => Promise.reject(new Error("No model may be called.")) };
  const usual = new ModelRoute([withFacts(provider, settings, true)], { textProtocol: false, retryForMs: 0 });
  const nothing = async (): Promise<void> => {};
  const routes = { usual, named: new Map() };
  return {
    settings,
    providerId,
    routes,
    keys: [],
    onKey: nothing,
    logIn: nothing,
    findUnpriced: async () => [],
    checkPrices: nothing,
    preload: nothing,
    close: nothing,
  };
}

function choose(wanted: Parameters<typeof chooseModel>[0], env: Resources["env"], label = ""): ModelChoice {
  try {
    const choice = chooseModel(wanted, env);
    return choice.provider === "replay" ? { ...choice, model: resolve(choice.model) } : choice;
  } catch (error) {
    throw error instanceof ProviderSetupError ? new UsageError(`${label}${error.message}`) : error;
  }
}

/** A second model of the same provider shares its address, headers and key. Another provider never gets them. */
function chooseSecond(
  label: string,
  named: string,
  first: ModelChoice | undefined,
  env: Resources["env"],
): ModelChoice {
  const [prefix = "", ...rest] = named.split("/");
  if (rest.length === 0)
    throw new UsageError(`${label} must be PROVIDER/ID, such as ${first?.provider ?? "gemini"}/${named}.`);
  const provider = prefix.toLowerCase() === "claude" ? "anthropic" : prefix.toLowerCase();
  return choose({ ...(provider === first?.provider && first), provider, model: rest.join("/") }, env, `${label}: `);
}

export function noPrice(id: string): UsageError {
  const [provider = ""] = id.split("/");
  const named =
    SERVICES[provider]?.isCloud && !id.includes("=")
      ? ` If the id hides a known model, name that: --model ${id.replace("/", "/MODEL=")}.`
      : "";
  return new UsageError(
    `A cost cap (--max-cost, or a workflow's own) cannot be kept, because the price of ${id} is not known.${named} Use --max-tokens instead, or give the price in US dollars for a million tokens in your settings: prices: { "${id}": { input: 1, output: 5 } }`,
  );
}
