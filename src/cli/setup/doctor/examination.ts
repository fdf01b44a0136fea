import { whyRefused } from "../../../../providers/accounts/copilot.js";
import { whyNoCredentials } from "../../../../providers/clouds/signs.js";
import { listsPrices } from "../../../../providers/prices.js";
import type { Given } from "../../../options/contract.js";
import { NOTIFY_OPTIONS } from "../../../options/table.js";
import { type Resources, validateOptions } from "../../../options/validate.js";
import { findLoginFault } from "../../../plan/chatgpt.js";
import { planGit } from "../../../plan/git.js";
import { racerOf } from "../../../plan/member.js";
import { type Models, noPrice, planModels } from "../../../plan/models.js";
import { type NewRunPlan, planRun, usesGit } from "../../../plan/new-run.js";
import { interruptible } from "../../login/interruptible.js";
import { layerSettings } from "../../settings/layers.js";
import { describeLimits } from "../../terminal/progress.js";
import { type DoctorFinding, examine, ok, warn } from "./finding.js";
import { probeModel, probeNotifications } from "./live.js";
import { probeGit, probeNode } from "./machine.js";
import { probeMcp } from "./mcp.js";
import { type MayCompare, probeWorkspace } from "./workspace.js";

/** What a run with the same flags would start from. */
export type Setup = NewRunPlan & { ignored?: string };

/** Goes through a run's own preparations, so that what passes here starts there. */
export async function* examineAll(
  flags: Given,
  root: string,
  env: Resources["env"],
  { live, sendTest, mayCompare }: { live: boolean; sendTest: boolean; mayCompare: MayCompare },
): AsyncGenerator<DoctorFinding> {
  yield await examine("Node", probeNode);
  yield await examine("git", () => probeGit(root, env.PATH));

  let setup: Setup | undefined;
  yield await examine("Settings", async () => {
    setup = await prepare(flags, root, env);
    const { maxCost, maxIterations, maxTime, maxTokens } = setup.settings;
    const endless = maxIterations === 0 && !maxCost && !maxTokens && !maxTime;
    const warnings = [
      ...(setup.ignored ? [setup.ignored] : []),
      ...setup.warnings,
      ...setup.cautions,
      ...(endless ? ["Nothing limits the run. Set --max-cost or --max-time."] : []),
    ];
    return warnings.length > 0 ? warn(warnings.join(" ")) : ok(`Valid. Limits: ${describeLimits(setup.settings)}.`);
  });
  if (!setup) {
    yield { name: "The rest", status: "skip", detail: "The model, the sandbox and the checks depend on the settings." };
    return;
  }

  const { given, goal, resources, settings } = setup;
  if (usesGit(setup))
    yield await examine("Repository", () => planGit(setup as Setup).then(() => ok("Ready for commits.")));
  const racers = goal.race?.map((_, index) => racerOf(index, goal, settings, resources));
  const keys: string[] = [];
  for (const own of racers ?? [{}]) yield* probeModels({ ...setup, ...own }, live, keys);
  if (sendTest || NOTIFY_OPTIONS.some((name) => given[name]))
    yield await examine("Notify", probeNotifications.bind(undefined, setup, sendTest));
  yield* probeMcp(setup);
  yield* probeWorkspace(setup, keys, mayCompare);
}

async function prepare(flags: Given, root: string, env: Resources["env"]): Promise<Setup> {
  const { options, unsandboxedError, ignored } = await layerSettings(flags, root, env);
  // The task is usually given only with the run itself.
  const { given, resources } = validateOptions({ prompt: "The task", ...options, cwd: root, env });
  return { ...(await planRun(given, resources, { unsandboxedError })), ignored };
}

/** Adds their keys to `keys`. */
async function* probeModels(setup: Setup, isLive: boolean, keys: string[]): AsyncGenerator<DoctorFinding> {
  const { settings, resources, workflow } = setup;
  let models: Models | undefined;
  yield await examine("Model", async () => {
    models = planModels(settings, resources, workflow, { offline: !isLive });
    const noLogin = await findLoginFault(setup);
    if (noLogin) throw new Error(noLogin);
    const { logIn } = models;
    if (isLive || settings.apiKeyCommand) await interruptible(({ signal }) => logIn(signal));
    keys.push(...models.keys);
    const unpriced = await models.findUnpriced();
    const refused = unpriced.find((id) => isLive || !listsPrices(id));
    if (refused) throw noPrice(refused);
    if (unpriced.length > 0)
      return warn(
        `The cost cap needs the price of ${unpriced.join(", ")}, which a run asks the service for. Nothing was sent: --live asks now.`,
      );
    const isUntried = !isLive && models.keys.length === 0;
    const { provider = "" } = models.settings;
    const unseen = isUntried
      ? whyNoCredentials(provider, resources.env)
      : !isLive && whyRefused({ provider, apiKey: models.keys.at(0) });
    if (unseen) return warn(`${models.providerId}. ${unseen} Nothing was sent: --live tries it.`);
    return ok(`${models.providerId}.${isLive ? "" : " Nothing was sent: --live tries it."}`);
  });
  const provider = models?.routes.usual.current.provider;
  try {
    if (isLive && provider) yield await examine("Request", () => probeModel(provider, settings.toolProtocol));
  } finally {
    await models?.close();
  }
}
