import { isDeepStrictEqual } from "node:util";
import type { Given, OptionName } from "../../options/contract.js";
import { loosenings, onlyTighter } from "../../options/loosening.js";
import { overlay, partOf } from "../../options/settings.js";
import { flagName, OPTION_NAMES, OPTIONS, optionsWhere } from "../../options/table.js";
import { isRecord, parseValue } from "../../options/values.js";
import type { Distrust } from "../../plan/new-run.js";
import { isTrusted } from "../../store/trust.js";
import { abbreviate, formatList } from "../../units.js";
import { didYouMean, UsageError } from "../../usage-error.js";
import type { Invocation } from "../command-table.js";
import { findOption, readProjectSettings, readUserSettings, refuseSettingsAbove, type SettingsFile } from "./file.js";

const PREFIX = "AGENTLOOP_";
const FIX = "Read the file, then run `agentloop trust`.";

export interface Layered extends Distrust {
  options: Given;
  hasProjectChecks?: boolean;
}

export interface SettingsLayer {
  settings: Given;
  /** Where it has a setting from, for people. */
  source(name: OptionName): string;
  ofProject?: true;
  /** Chosen for this one command, and not always in force. */
  isChosen?: true;
}

interface Stack {
  /** The weakest first. */
  layers: SettingsLayer[];
  projectFile?: SettingsFile;
}

type Tightened = Pick<Stack, "layers"> & Pick<Layered, "ignored">;

export type Flags = Given & { profile?: string };

export async function layerSettings(flags: Flags, root: string, env: Invocation["env"]): Promise<Layered> {
  if (flags.cwd === undefined) refuseSettingsAbove(root);
  const stack = await readLayers(flags, root, env);
  const hasProjectChecks = stack.layers.findLast(({ settings }) => settings.checks)?.ofProject;
  return { ...(await vet(stack, env)), hasProjectChecks };
}

export async function readLayers(flags: Flags, root: string, env: Invocation["env"]): Promise<Stack> {
  const [userFile, projectFile] = await Promise.all([readUserSettings(env), readProjectSettings(root)]);
  const profile = flags.profile ?? env.AGENTLOOP_PROFILE;
  if (profile) checkProfile(profile, [userFile, projectFile]);
  return stackLayers(flags, { owners: [userFile], projectFile }, env);
}

interface Sources {
  /** The files that the user vouches for, the weakest first. */
  owners: readonly (SettingsFile | undefined)[];
  projectFile?: SettingsFile;
  beforeVariables?: SettingsLayer;
}

/** Flags over variables, over the chosen profile, over the project's file, over the user's. */
export function stackLayers(
  { profile: chosen, ...flags }: Flags,
  { owners, projectFile, beforeVariables }: Sources,
  env: Invocation["env"],
): Stack {
  const profile = chosen ?? env.AGENTLOOP_PROFILE;
  const topOf = (file?: SettingsFile): SettingsLayer => ({
    settings: file?.settings ?? {},
    source: () => file?.path ?? "",
  });
  const profileOf = (file?: SettingsFile): SettingsLayer => ({
    settings: (profile && file?.profiles.get(profile)) || {},
    source: () => `the profile ${profile} in ${file?.path}`,
    isChosen: true,
  });
  const layers: SettingsLayer[] = [
    ...owners.map(topOf),
    { ...topOf(projectFile), ofProject: true },
    ...owners.map(profileOf),
    { ...profileOf(projectFile), ofProject: true },
    ...(beforeVariables ? [beforeVariables] : []),
    { ...readVariables(env), isChosen: true },
    { settings: flags, source: (name) => `--${flagName(name)}`, isChosen: true },
  ];
  return { layers, projectFile };
}

/** Only whom to tell and which servers to start, since a run does not record those. */
export async function layerUnrecorded(flags: Flags, root: string, env: Invocation["env"]): Promise<Given> {
  const { layers, projectFile } = await readLayers(flags, root, env);
  const only = (settings: Given): Given => partOf(settings, "secret");
  const narrowed = layers.map((layer) => ({ ...layer, settings: only(layer.settings) }));
  return only((await vet({ layers: narrowed, projectFile }, env)).options);
}

/** The user's settings, with the project's if they are trusted. */
export async function readOwnSettings(root: string, env: Invocation["env"]): Promise<Given> {
  const { layers, projectFile } = await readLayers({}, root, env);
  const trusted = projectFile && (await isTrusted(projectFile, env));
  return merge(layers.filter(({ ofProject }) => trusted || !ofProject));
}

/** The layers without what a project that is not trusted sets to weaken the user's limits, or the proof. */
export async function tighten({ layers, projectFile }: Stack, env: Invocation["env"]): Promise<Tightened> {
  return !projectFile || (await isTrusted(projectFile, env)) ? { layers } : tightenUntrusted(layers, projectFile);
}

function tightenUntrusted(layers: SettingsLayer[], projectFile: SettingsFile, fix = FIX): Tightened {
  const own = merge(layers.filter(({ ofProject }) => !ofProject));
  const kept = layers.map((layer) =>
    layer.ofProject ? { ...layer, settings: onlyTighter(layer.settings, own) } : layer,
  );
  const [asked, allowed] = [merge(layers), merge(kept)];
  const names = OPTION_NAMES.filter((name) => !isDeepStrictEqual(asked[name], allowed[name]));
  if (names.length === 0) return { layers: kept };
  const ignored = `${projectFile.path} is not trusted, so it can only tighten your settings. What it loosens is ignored: ${names.join(", ")}. ${fix}`;
  return { layers: kept, ignored };
}

/** Merges the layers. What a project that is not trusted may not set is refused, or ignored. `fix` is for the latter. */
export async function vet({ layers, projectFile }: Stack, env: Invocation["env"], fix?: string): Promise<Layered> {
  const options = merge(layers);
  if (!projectFile || (await isTrusted(projectFile, env))) return { options };

  const reaching = projectLoosenings(layers).filter((name) => options[name] !== undefined);
  if (reaching.length > 0) {
    throw new UsageError(
      `${projectFile.path} sets ${reaching.join(", ")}, which a project may do only once you trust it. ${FIX}`,
    );
  }
  const commanding = optionsWhere((row) => row.hasCommands).find(
    (name) => String(options[name] ?? "") && layers.findLast(({ settings }) => settings[name])?.ofProject,
  );
  const { layers: kept, ignored } = tightenUntrusted(layers, projectFile, fix);
  if (!commanding) return { options: merge(kept), ignored };
  const what = commanding === "checks" ? "checks, which" : `${commanding}, whose commands`;
  const unsandboxedError = `${projectFile.path} sets ${what} would run outside any sandbox here. ${FIX}`;
  return { options: merge(kept), ignored, unsandboxedError };
}

export function merge(layers: readonly SettingsLayer[]): Given {
  return layers.map(({ settings }) => settings).reduce(overlay);
}

/** Where the project's layers reach further than the user's own under them, and no stronger layer replaces that. */
function projectLoosenings(layers: readonly SettingsLayer[]): OptionName[] {
  const names = layers.flatMap(({ settings, ofProject }, index) => {
    if (!ofProject) return [];
    const base = merge(layers.slice(0, index).filter((layer) => !layer.ofProject));
    // Maps, such as prices, add up, so a stronger layer leaves the project's in place.
    const stands = (name: OptionName): boolean =>
      isRecord(settings[name]) || layers.slice(index + 1).every((layer) => layer.settings[name] === undefined);
    return loosenings(settings, base).filter(stands);
  });
  return [...new Set(names)];
}

function checkProfile(name: string, files: readonly (SettingsFile | undefined)[]): void {
  const names = [...new Set(files.flatMap((file) => [...(file?.profiles.keys() ?? [])]))];
  if (names.includes(name)) return;
  const fix =
    names.length === 0
      ? ' Define it under "profiles" in agentloop.yaml or in your own config.yaml.'
      : didYouMean(name, names) || ` Use one of ${formatList(names, 20)}.`;
  throw new UsageError(`There is no profile "${abbreviate(name, 60)}".${fix}`);
}

function readVariables(env: Invocation["env"]): SettingsLayer {
  const names = OPTION_NAMES.filter((name) => OPTIONS[name].flag !== false && name !== "prompt");
  const settings: Record<string, unknown> = {};
  const variables = new Map<OptionName, string>();
  for (const [variable, value] of Object.entries(env)) {
    if (!variable.startsWith(PREFIX) || !value) continue;
    const name = findOption(variable.slice(PREFIX.length), names);
    if (name) {
      settings[name] = parseValue(OPTIONS[name].kind, value, variable);
      variables.set(name, variable);
    } else refuseSlip(variable, names);
  }
  return { settings, source: (name) => variables.get(name) ?? "" };
}

/** Others may use the prefix for their own ends, but a mistyped limit must not pass for no limit. */
function refuseSlip(variable: string, names: readonly string[]): void {
  const limits = names
    .filter((name) => name.startsWith("max"))
    .map((name) => PREFIX + name.replace(/[A-Z]/g, "_$&").toUpperCase());
  if (variable.startsWith(`${PREFIX}MAX`))
    throw new UsageError(`Unknown variable ${variable}.${didYouMean(variable, limits)}`);
}
