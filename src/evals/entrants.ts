import type { Given } from "../options/contract.js";
import { settingsFor } from "../options/settings.js";
import { validateOptions } from "../options/validate.js";
import { planModels } from "../plan/models.js";
import { checkToolRules } from "../plan/tool-rules.js";
import { UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";
import type { Entrant, Mode } from "./attempt.js";

/** Each model in each mode. Refuses now what a run would refuse later, when others have been paid for. */
export async function enter(
  models: readonly Given[],
  modes: readonly Mode[],
  env: Environment,
  maxTotalCost?: number,
): Promise<Entrant[]> {
  const entrants: Entrant[] = [];
  for (const options of models) {
    const { given, resources } = validateOptions({ ...options, env });
    const settings = settingsFor({ maxCost: maxTotalCost, ...given }, { prompt: "" });
    checkToolRules(settings, resources);
    const { providerId: model, checkPrices, close } = planModels(settings, resources, { steps: [] });
    await checkPrices().finally(close);
    if (entrants.some((other) => other.model === model)) throw new UsageError(`--models names ${model} twice.`);
    entrants.push(...modes.map((mode) => ({ model, mode, options })));
  }
  return entrants;
}
