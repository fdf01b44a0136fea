import { flagName, OPTION_NAMES, OPTIONS, type OptionName } from "../../run/option-table.js";
import type { Given } from "../../run/validate.js";
import { parseValue } from "../../run/values.js";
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
  const { isMap, isNode, isScalar, LineCounter, parseDocument } = await import("./yaml.js");
  const lineCounter = new LineCounter();
  // Every value stays text until its option reads it, so "model: 4.10" and "check: true" mean what they say.
  const document = parseDocument(text, { lineCounter, schema: "failsafe", prettyErrors: false });
  const where = (offset = 0): string => `${path}:${lineCounter.linePos(offset).line}`;
  const [problem] = document.errors;
  if (problem) throw new UsageError(`${where(problem.pos[0])}: this is not valid YAML. ${problem.message}.`);
  const { contents } = document;
  if (contents === null || (isScalar(contents) && !contents.value)) return {};
  if (!isMap(contents)) throw new UsageError(`${path} must hold lines of "name: value", such as "maxIterations: 20".`);

  const settings: Record<string, unknown> = {};
  for (const { key, value } of contents.items) {
    const place = where(isNode(key) ? key.range?.[0] : 0);
    const name = findOption(String(key), FILE_OPTIONS);
    if (!name)
      throw new UsageError(
        `${place}: unknown setting "${String(key).slice(0, 60)}".${didYouMean(String(key), FILE_OPTIONS)}${keyHint(String(key))}`,
      );
    if (name in settings) throw new UsageError(`${place}: ${name} is set twice. Keep one.`);
    let data: unknown;
    try {
      data = isNode(value) ? value.toJS(document, { maxAliasCount: 50 }) : "";
    } catch (error) {
      throw new UsageError(`${place}: ${name} cannot be read. ${(error as Error).message}. Write the value out.`);
    }
    settings[name] = parseValue(OPTIONS[name].kind, data ?? "", `${place}: ${name}`);
  }
  return settings;
}

function keyHint(key: string): string {
  return /key|token$/i.test(key) ? " Keys come from the environment, such as ANTHROPIC_API_KEY." : "";
}
