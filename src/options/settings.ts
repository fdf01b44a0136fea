import { PROVIDER_NAMES, SERVICES } from "../../providers/services.js";
import { digest } from "../digest.js";
import { STATE_FOLDER } from "../journal/layout.js";
import type { Goal } from "../journal/spec.js";
import type { Belongs, Given, GoalOptions, OptionName, Settings, WithDefaults } from "./contract.js";
import { OPTION_NAMES, OPTIONS } from "./table.js";
import { isRecord, parseValue } from "./values.js";

const FLEX_IDLE_TIMEOUT_MS = 20 * 60_000;

/** `stronger` over `weaker`. A change of provider also drops what belonged to the old one. */
export function overlay(weaker: Given, stronger: Given): Given {
  const [before, after] = [providerIn(weaker), providerIn(stronger)];
  const merged: Record<string, unknown> = { ...weaker };
  if (before && after && before !== after) {
    for (const name of ["provider", "model", "baseUrl", "contextWindow"]) delete merged[name];
  }
  // A login goes only to its own address or, without one, to its own vendor.
  const vendor = vendorIn(weaker);
  const choosesAgain = after || (stronger.model && !weaker.provider);
  if (!merged.baseUrl && vendor && choosesAgain && vendor !== vendorIn(stronger)) {
    for (const name of ["headers", "apiKeyCommand"]) delete merged[name];
  }
  // Beside a provider the model would be taken literally, prefix and all.
  if (after && !stronger.provider) delete merged.provider;
  if (stronger.provider && !weaker.provider && before === after) merged.model = weaker.model?.replace(/^[^/]*\//, "");
  for (const name of OPTION_NAMES) {
    const value = stronger[name];
    if (value === undefined) continue;
    if (OPTIONS[name].addsUp) merged[name] = [...new Set([weaker[name] ?? [], value].flat())];
    else if (isRecord(value)) merged[name] = { ...(weaker[name] as object), ...value };
    else merged[name] = value;
  }
  if (weaker.network === "on") merged.network = networkOf(stronger);
  return merged;
}

/** Whoever lists hosts means to shut out the others. */
export function networkOf({ network, allowedHosts }: Given): Settings["network"] {
  return network ?? (allowedHosts ? "registries" : "on");
}

export function providerIn({ provider, model }: Given): string | undefined {
  const name = (provider ?? (model?.includes("/") ? model.split("/")[0] : undefined))?.toLowerCase();
  return name === "claude" ? "anthropic" : PROVIDER_NAMES.find((known) => known === name);
}

/** Also by an id that is plainly one vendor's. */
export function vendorIn(given: Given): string | undefined {
  return providerIn(given) ?? PROVIDER_NAMES.find((name) => SERVICES[name]?.ownModels?.test(given.model ?? ""));
}

export function withDefaults(given: Given): WithDefaults {
  const defaults = OPTION_NAMES.flatMap((name) => {
    const { kind, default: value } = OPTIONS[name];
    if (value !== undefined) return [[name, parseValue(kind, value, name)]];
    if (kind === "list") return name === "allowedTools" ? [] : [[name, []]];
    return kind === "switch" ? [[name, false]] : kind === "prices" ? [[name, {}]] : [];
  });
  return { ...Object.fromEntries(defaults), ...given, network: networkOf(given) };
}

export function settingsFor(given: Given, goal: Pick<Goal, "prompt" | "tasks" | "workflow">): Settings {
  const task = [goal.prompt, goal.tasks, goal.workflow].filter(Boolean).join(" ");
  const settings = partOf(withDefaults(withImplied(given)), "settings");
  return { ...settings, memoryFile: given.memoryFile ?? defaultMemoryFile(task) } as Settings;
}

/** `--by` stands for the cheapest settings, and a flex request may queue for longer than the usual timeout. */
function withImplied(given: Given): Given {
  const cheap: Given = given.by ? { tier: given.tier ?? "flex", reasoning: given.reasoning ?? "auto" } : {};
  const isFlex = (cheap.tier ?? given.tier) === "flex";
  return { ...given, ...cheap, ...(isFlex && { idleTimeout: given.idleTimeout ?? FLEX_IDLE_TIMEOUT_MS }) };
}

/** An option that is off or empty is left out. */
export function goalOptions(given: Given): GoalOptions {
  const isOn = ([, value]: [string, unknown]): boolean => (Array.isArray(value) ? value.length > 0 : value !== false);
  return Object.fromEntries(Object.entries(partOf(given, "goal")).filter(isOn));
}

export function partOf(given: Given, belongs: Belongs): Given {
  return Object.fromEntries(Object.entries(given).filter(([name]) => OPTIONS[name as OptionName]?.belongs === belongs));
}

/** The same task finds its notes again, and no other task does. */
export function defaultMemoryFile(task: string): string {
  const text = task.replace(/\s+/g, " ").trim();
  // Short plain words only, so that no part of a secret in the prompt ends up in a file name.
  const words = text
    .slice(0, 200)
    .toLowerCase()
    .split(" ")
    .filter((word) => /^[a-z]{1,12}$/.test(word));
  return `${STATE_FOLDER}/memory/${[...words.slice(0, 3), digest(text, 10)].join("-")}.md`;
}
