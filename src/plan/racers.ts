import type { Goal } from "../journal/spec.js";
import type { Given, Settings } from "../options/contract.js";
import { overlay, providerIn } from "../options/settings.js";
import type { Resources } from "../options/validate.js";
import { UsageError } from "../usage-error.js";

/** The settings and resources of one model in a race. Another provider gets neither the address nor the key of the run's. */
export function racerOf<Options extends Given>(
  index: number,
  { race = [] }: Pick<Goal, "race">,
  settings: Options,
  resources: Resources,
): { settings: Options & Partial<Settings>; resources: Resources } {
  const model = race[index] ?? "";
  const provider = resources.racers.find(({ id }) => id === model);
  const ownProviders = { ...resources.ownProviders, provider };
  if (provider) return { settings, resources: { ...resources, ownProviders } };
  const named = providerIn({ model });
  if (!named) throw new UsageError(`Each model of --race must be PROVIDER/ID, and "${model}" is not.`);
  const apiKey = named === (providerIn(settings) ?? named) ? resources.apiKey : undefined;
  return { settings: overlay(settings, { model }) as Options, resources: { ...resources, apiKey, ownProviders } };
}
