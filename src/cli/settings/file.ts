import { flagName, OPTION_NAMES, OPTIONS, type OptionName } from "../../run/option-table.js";
import type { Given } from "../../run/validate.js";
import { isRecord, parseValue } from "../../run/values.js";
import { readTextFile } from "../../text-file.js";
import { didYouMean, UsageError } from "../../usage-error.js";

const MAX_BYTES = 64 * 1024;
const FILE_OPTIONS = OPTION_NAMES.filter((name) => name !== "prompt" && name !== "cwd");

export interface SettingsFile {
  path: string;
  text: string;
  settings: Given;
}

/** The first of these files that exists. */
export async function readSettingsFile(paths: readonly string[]): Promise<SettingsFile | undefined> {
  for (const path of paths) {
    const text = await readTextFile(path, MAX_BYTES);
    if (text !== undefined) return { path, text, settings: await parseSettings(text, path) };
  }
  return undefined;
}

/** maxCost, max-cost and MAX_COST are one name. */
export function findOption(key: string, among: readonly OptionName[]): OptionName | undefined {
  const fold = (name: string): string => name.toLowerCase().replace(/[-_ ]/g, "");
  return among.find((name) => fold(name) === fold(key) || fold(flagName(name)) === fold(key));
}

async function parseSettings(text: string, path: string): Promise<Given> {
  const { readYaml } = await import("../../workflow/yaml-source.js");
  const { data = {}, where } = readYaml(text, path);
  if (!isRecord(data)) throw new UsageError(`${path} must hold lines of "name: value", such as "maxIterations: 20".`);

  const settings: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(data)) {
    const place = where([key]);
    const name = findOption(key, FILE_OPTIONS);
    if (!name)
      throw new UsageError(
        `${place}: unknown setting "${key.slice(0, 60)}".${didYouMean(key, FILE_OPTIONS)}${keyHint(key)}`,
      );
    if (name in settings) throw new UsageError(`${place}: ${name} is set twice. Keep one.`);
    settings[name] = parseValue(OPTIONS[name].kind, value ?? "", `${place}: ${name}`);
  }
  return settings;
}

function keyHint(key: string): string {
  return /key|token$/i.test(key) ? " Keys come from the environment, such as ANTHROPIC_API_KEY." : "";
}
