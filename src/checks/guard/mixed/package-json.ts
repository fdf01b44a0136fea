import { isDeepStrictEqual } from "node:util";
import { parseJson } from "../../../../providers/json.js";
import { asObject } from "../../../plain-value.js";

type Manifest = Record<string, unknown>;

const RUNNER_KEYS = ["jest", "mocha", "ava", "tap", "c8", "nyc", "config", "eslintConfig", "eslintIgnore", "wireit"];

export function scriptsOf(text: string): Manifest {
  return asObject(parse(text).scripts);
}

/** The final manifest with the original runner sections and the original scripts that the checks reach. */
export function mergePackageJson(original: string, final: string, isReached: (script: string) => boolean): string {
  const [before, after] = [parse(original), parse(final)];
  const scripts = takeBack(scriptsOf(original), scriptsOf(final), isReached);
  const merged = takeBack(before, after, (key) => RUNNER_KEYS.includes(key));
  if (isDeepStrictEqual(merged, after) && isDeepStrictEqual(scripts, scriptsOf(final))) return final;
  return `${JSON.stringify({ ...merged, scripts }, null, 2)}\n`;
}

function takeBack(before: Manifest, after: Manifest, isGuarded: (key: string) => boolean): Manifest {
  return Object.fromEntries([
    ...Object.entries(after).filter(([key]) => !isGuarded(key)),
    ...Object.entries(before).filter(([key]) => isGuarded(key)),
  ]);
}

function parse(text: string): Manifest {
  return asObject(parseJson(text));
}
