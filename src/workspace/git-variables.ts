import type { Environment } from "./contract.js";

/** The variables that give git these settings, after those that `env` gives it already. */
export function gitVariables(env: Environment, settings: Record<string, string>): Record<string, string> {
  const count = Number(env.GIT_CONFIG_COUNT) || 0;
  const entries = Object.entries(settings);
  const numbered = entries.flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${count + index}`, key],
    [`GIT_CONFIG_VALUE_${count + index}`, value],
  ]);
  return { GIT_CONFIG_COUNT: String(count + entries.length), ...Object.fromEntries(numbered) };
}
