import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { Given, OptionName } from "../../options/contract.js";
import { flagName, OPTION_NAMES, OPTIONS } from "../../options/table.js";
import { isRecord, parseValue } from "../../options/values.js";
import { foldKey } from "../../plain-value.js";
import { PROJECT_SETTINGS_FILES, userSettingsFiles } from "../../store/state-folder.js";
import { readTextFile } from "../../text-file.js";
import { abbreviate, formatCount } from "../../units.js";
import { didYouMean, UsageError } from "../../usage-error.js";
import type { KeyPath, YamlSource } from "../../workflow/yaml-source.js";
import type { Environment } from "../../workspace/contract.js";
import { QUEUE_KEYS } from "./queue-table.js";

const MAX_BYTES = 64 * 1024;
export const FILE_OPTIONS = OPTION_NAMES.filter((name) => name !== "prompt" && name !== "cwd");

export interface SettingsFile {
  path: string;
  text: string;
  settings: Given;
  profiles: ReadonlyMap<string, Given>;
  /** What stands under the keys for queues and workers. Only those commands check it. */
  forQueue: Record<string, unknown>;
  where: YamlSource["where"];
}

/** The first of these files that exists. */
export async function readSettingsFile(paths: readonly string[]): Promise<SettingsFile | undefined> {
  for (const path of paths) {
    const text = await readTextFile(path, MAX_BYTES);
    if (text !== undefined) return parseSettingsFile(text, path);
  }
  return undefined;
}

export function findOption(key: string, among: readonly OptionName[]): OptionName | undefined {
  return among.find((name) => foldKey(name) === foldKey(key) || foldKey(flagName(name)) === foldKey(key));
}

export async function parseSettingsFile(text: string, path: string): Promise<SettingsFile> {
  if (text.length > MAX_BYTES)
    throw new UsageError(`${path} is larger than ${formatCount(MAX_BYTES)} bytes. Shorten it.`);
  const { readYaml } = await import("../../workflow/yaml-source.js");
  const { data = {}, where } = readYaml(text, path);
  if (!isRecord(data)) throw new UsageError(`${path} must hold lines of "name: value", such as "maxIterations: 20".`);

  const key = Object.keys(data).find((each) => each.toLowerCase() === "profiles") ?? "profiles";
  const { [key]: named, ...rest } = data;
  if (named && !isRecord(named))
    throw new UsageError(`${where([key])}: profiles must hold names, each with its settings indented under it.`);
  const profiles = Object.entries(named || {}).map(([name, values]): [string, Given] => {
    if (!values || isRecord(values)) return [name, parseSettings(values || {}, [key, name], where)];
    throw new UsageError(
      `${where([key, name])}: the profile "${abbreviate(name, 60)}" must hold lines of "name: value", indented under it.`,
    );
  });
  const part = (isForQueue: boolean) =>
    Object.fromEntries(Object.entries(rest).filter(([name]) => QUEUE_KEYS.includes(foldKey(name)) === isForQueue));
  const settings = parseSettings(part(false), [], where);
  return { path, text, settings, profiles: new Map(profiles), forQueue: part(true), where };
}

export function parseSettings(data: object, path: KeyPath, where: YamlSource["where"]): Given {
  const settings: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(data)) {
    const place = where([...path, key]);
    const name = findOption(key, FILE_OPTIONS);
    if (!name) throw new UsageError(`${place}: unknown setting "${key.slice(0, 60)}".${hintFor(key, path)}`);
    if (name in settings) throw new UsageError(`${place}: ${name} is set twice. Keep one.`);
    settings[name] = parseValue(OPTIONS[name].kind, value ?? "", `${place}: ${name}`);
  }
  return settings;
}

function hintFor(key: string, path: KeyPath): string {
  if (/^profiles?$/i.test(key)) {
    return path.length > 0
      ? " A profile cannot hold another."
      : ' Define profiles under one "profiles", and choose one with --profile or AGENTLOOP_PROFILE.';
  }
  const keys = /key|token$/i.test(key)
    ? " Keys come from the environment, such as ANTHROPIC_API_KEY, or from apiKeyCommand."
    : "";
  return didYouMean(key, path.length > 0 ? FILE_OPTIONS : [...FILE_OPTIONS, ...QUEUE_KEYS]) + keys;
}

export function readProjectSettings(root: string): Promise<SettingsFile | undefined> {
  return readSettingsFile(PROJECT_SETTINGS_FILES.map((name) => join(root, name)));
}

export function readUserSettings(env: Environment): Promise<SettingsFile | undefined> {
  return readSettingsFile(userSettingsFiles(env));
}

/** A run that is started in a subfolder by mistake would go without the project's checks and limits. */
export function refuseSettingsAbove(root: string): void {
  let found: string | undefined;
  for (let folder = root; folder !== dirname(folder); folder = dirname(folder)) {
    found ??= PROJECT_SETTINGS_FILES.map((name) => join(folder, name)).find(existsSync);
    if (!existsSync(join(folder, ".git"))) continue;
    if (!found || dirname(found) === root) return;
    const [file, above] = [relative(root, found), relative(root, dirname(found))];
    throw new UsageError(
      `The settings in ${file} do not apply in this subfolder. Give -C ${above} to work there with them, or -C . to work here without.`,
    );
  }
}
