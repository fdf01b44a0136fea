import { readFileSync, statSync } from "node:fs";
import type { Json } from "./contract.js";
import { isObject } from "./json.js";
import { NO_USAGE } from "./messages.js";
import type { ScriptedReply } from "./scripted.js";
import { ProviderSetupError } from "./setup.js";

const MAX_BYTES = 64 * 1024 * 1024;
const STOPS: Json[] = ["end", "tool_calls", "length", "refusal"];

const isText = (value: Json): boolean => typeof value === "string";
const isCount = (value: Json): boolean => typeof value === "number" && value >= 0;
const isCall = (value: Json): boolean =>
  isObject(value) && typeof value.name === "string" && Object.keys(value).every((key) => /^(name|input)$/.test(key));
const isUsage = (value: Json): boolean =>
  isObject(value) && Object.entries(value).every(([key, count]) => Object.hasOwn(NO_USAGE, key) && isCount(count));
const isRefusal = (value: Json): boolean =>
  isObject(value) &&
  Object.entries(value).every(([key, text]) =>
    key === "blocked" ? text === "request" || text === "reply" : /^(category|explanation)$/.test(key) && isText(text),
  );

const FIELDS = new Map<string, [expected: string, fits: (value: Json) => boolean]>([
  ["text", ["a string", isText]],
  ["thinking", ["a string", isText]],
  ["calls", ["a list of { name, input }", (value) => Array.isArray(value) && value.every(isCall)]],
  ["stop", [`one of ${STOPS.join(", ")}`, (value) => STOPS.includes(value)]],
  ["refusal", ['{ category, explanation, blocked: "request" or "reply" }, each optional', isRefusal]],
  ["usage", [`counts of ${Object.keys(NO_USAGE).join(", ")}`, isUsage]],
  ["delayMs", ["a number of milliseconds", isCount]],
]);

export function readReplayFile(path: string): ScriptedReply[] {
  try {
    return checkScript(readJson(path));
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const reason = code === "ENOENT" ? "there is no such file" : message;
    const fix = "--model must name a JSON file with a list of replies.";
    throw new ProviderSetupError(`Cannot replay ${path}: ${reason}. ${fix}`, { cause });
  }
}

function readJson(path: string): Json {
  const file = statSync(path);
  if (!file.isFile()) throw new Error("it is not a file");
  if (file.size > MAX_BYTES) throw new Error("it is larger than 64 MB");
  const bytes = readFileSync(path);
  // Windows PowerShell saves UTF-16. The decoder drops either byte-order mark.
  return JSON.parse(new TextDecoder(bytes[0] === 0xff ? "utf-16le" : "utf-8").decode(bytes));
}

function checkScript(script: Json): ScriptedReply[] {
  if (!Array.isArray(script) || !script.length) throw new Error("it holds no list of replies");
  for (const [index, reply] of script.entries()) {
    if (typeof reply === "string") continue;
    if (!isObject(reply)) throw new Error(`reply ${index + 1} must be a string or an object`);
    for (const [key, value] of Object.entries(reply)) {
      const field = FIELDS.get(key);
      if (!field) throw new Error(`reply ${index + 1} has "${key}", which is none of ${[...FIELDS.keys()].join(", ")}`);
      const [expected, fits] = field;
      if (!fits(value)) throw new Error(`"${key}" in reply ${index + 1} must be ${expected}`);
    }
  }
  return script as ScriptedReply[];
}
