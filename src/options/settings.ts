import { createHash } from "node:crypto";
import { PROVIDER_NAMES } from "../../providers/services.js";
import { STATE_FOLDER } from "../journal/layout.js";
import type { Goal, Settings } from "../journal/spec.js";
import { OPTION_NAMES, OPTIONS, type OptionName, UNRECORDED_OPTIONS } from "./table.js";
import type { Given } from "./validate.js";
import { parseValue } from "./values.js";

/** `stronger` over `weaker`. A change of provider also drops what belonged to the old one. */
export function overlay(weaker: Given, stronger: Given): Given {
  const [before, after] = [providerIn(weaker), providerIn(stronger)];
  const merged: Record<string, unknown> = { ...weaker };
  if (before && after && before !== after) {
    for (const name of ["provider", "model", "baseUrl", "contextWindow"]) delete merged[name];
  }
  // Beside a provider the model would be taken literally, prefix and all.
  if (after && !stronger.provider) delete merged.provider;
  if (stronger.provider && !weaker.provider && before === after) merged.model = weaker.model?.replace(/^[^/]*\//, "");
  for (const name of OPTION_NAMES) {
    const value = stronger[name];
    if (value === undefined) continue;
    if (OPTIONS[name].addsUp) merged[name] = [...new Set([weaker[name] ?? [], value].flat())];
    else if (name === "prices" || name === "vars" || name === "mcpServers")
      merged[name] = { ...weaker[name], ...stronger[name] };
    else merged[name] = value;
  }
  return merged;
}

export function providerIn({ provider, model }: Given): string | undefined {
  const name = (provider ?? (model?.includes("/") ? model.split("/")[0] : undefined))?.toLowerCase();
  return name === "claude" ? "anthropic" : PROVIDER_NAMES.find((known) => known === name);
}

type WithDefaults = Given & Required<Pick<Given, "completionPromise" | "promiseMode" | "checks">>;

export function withDefaults(given: Given): WithDefaults {
  const defaults = OPTION_NAMES.flatMap((name) => {
    const { kind, default: value } = OPTIONS[name];
    if (value !== undefined) return [[name, parseValue(kind, value, name)]];
    // No list of allowed tools means all of them, and an empty one none.
    if (kind === "list") return name === "allowedTools" ? [] : [[name, []]];
    return kind === "switch" ? [[name, false]] : kind === "prices" ? [[name, {}]] : [];
  });
  return { ...Object.fromEntries(defaults), ...given };
}

export function settingsFor(given: Given, goal: Pick<Goal, "prompt" | "tasks" | "workflow">): Settings {
  const task = [goal.prompt, goal.tasks, goal.workflow].filter(Boolean).join(" ");
  // The checks and what is fixed belong to the goal. Only `protect` is both.
  const isSetting = ([name]: [string, unknown]): boolean =>
    name === "protect" ||
    !(name === "prompt" || name === "cwd" || name === "checks" || OPTIONS[name as OptionName]?.fixed);
  const settings = Object.fromEntries(Object.entries(withDefaults(given)).filter(isSetting));
  // A webhook's address or a server's header is a secret, and settings are journaled.
  for (const name of UNRECORDED_OPTIONS) delete settings[name];
  return { ...settings, memoryFile: given.memoryFile ?? defaultMemoryFile(task) } as Settings;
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
  const hash = createHash("sha256").update(text).digest("hex").slice(0, 10);
  return `${STATE_FOLDER}/memory/${[...words.slice(0, 3), hash].join("-")}.md`;
}
