import type { Goal, Settings } from "../journal/spec.js";
import { overlay, providerIn } from "../options/settings.js";
import type { Given, Supplies } from "../options/validate.js";
import { UsageError } from "../usage-error.js";

/** The settings and supplies of one model in a race. Another provider gets neither the address nor the key of the run's. */
export function racerOf<Options extends Given>(
  index: number,
  { race = [] }: Pick<Goal, "race">,
  settings: Options,
  supplies: Supplies,
): { settings: Options & Partial<Settings>; supplies: Supplies } {
  const model = race[index] ?? "";
  const provider = supplies.racers.find(({ id }) => id === model);
  const ownProviders = { ...supplies.ownProviders, provider };
  if (provider) return { settings, supplies: { ...supplies, ownProviders } };
  const named = providerIn({ model });
  if (!named) throw new UsageError(`Each model of --race must be PROVIDER/ID, and "${model}" is not.`);
  const apiKey = named === (providerIn(settings) ?? named) ? supplies.apiKey : undefined;
  return { settings: overlay(settings, { model }) as Options, supplies: { ...supplies, apiKey, ownProviders } };
}
