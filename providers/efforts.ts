// Which efforts a model has, and which of them a request gets.
import type { Reasoning } from "./contract.js";
import { claudeVersion, geminiVersion, gptVersion, isOSeries } from "./model-names.js";

export type Effort = Exclude<Reasoning, "off">;

export const USUAL_EFFORTS: readonly Effort[] = ["low", "medium", "high"];
const ALL: readonly Effort[] = [...USUAL_EFFORTS, "xhigh", "max"];

/** Lowest first. Empty for a model that cannot reason, and undefined where the name does not tell. */
export function knownEfforts(model: string): readonly Effort[] | undefined {
  if (claudeVersion(model)) return claudeEfforts(claudeVersion(model));
  if (gptVersion(model)) return gptEfforts(model, gptVersion(model));
  if (model.includes("gemini-")) return geminiEfforts(model, geminiVersion(model));
  return isOSeries(model) ? USUAL_EFFORTS : undefined;
}

function claudeEfforts(version: number): readonly Effort[] {
  if (version >= 4.7) return ALL;
  if (version >= 4.6) return [...USUAL_EFFORTS, "max"];
  return version >= 3.7 ? USUAL_EFFORTS : [];
}

function gptEfforts(model: string, version: number): readonly Effort[] {
  if (version < 5 || model.includes("-chat")) return [];
  const highest = version >= 5.6 ? "max" : version >= 5.2 || model.includes("codex-max") ? "xhigh" : "high";
  const lowest = !/-pro\b/.test(model) ? "low" : version === 5 ? "high" : "medium";
  return ALL.slice(ALL.indexOf(lowest), ALL.indexOf(highest) + 1);
}

function geminiEfforts(model: string, version: number): readonly Effort[] {
  if (version && version < 2.5) return [];
  if (/gemini-(4-hydrogen|4-neon|helium)/.test(model)) return [...USUAL_EFFORTS, "xhigh"];
  return version === 3 && model.includes("-pro") ? ["low", "high"] : USUAL_EFFORTS;
}

/** What to send for `wanted`. Undefined, which leaves it to the service, when no level at or below it is left. */
export function effortToSend(
  model: string,
  wanted: Reasoning | undefined,
  refused: ReadonlySet<Reasoning>,
): Reasoning | undefined {
  if (!wanted || wanted === "off") return wanted;
  const levels = knownEfforts(model) ?? ALL;
  const rank = (effort: Effort): number => ALL.indexOf(effort);
  // A usual level that the model lacks is rounded up. The two dearest never are.
  const nearest = USUAL_EFFORTS.includes(wanted) ? levels.find((level) => rank(level) >= rank(wanted)) : wanted;
  return levels.findLast((level) => rank(level) <= rank(nearest ?? wanted) && !refused.has(level));
}
