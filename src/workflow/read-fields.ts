import { findKey, isRecord, parsePlainValue, refuseValue } from "../plain-value.js";
import { abbreviate } from "../units.js";
import { didYouMean, UsageError } from "../usage-error.js";
import { DEFAULTS, type FieldKind, type FieldTable, GATE } from "./fields.js";
import type { Variables } from "./variables.js";
import type { KeyPath, YamlSource } from "./yaml-source.js";

export interface FieldContext {
  where: YamlSource["where"];
  variables: Variables;
}

/** What people bring from other tools, or from the run's flags. */
const OTHER_NAMES: Readonly<Record<string, string>> = {
  check: "checks",
  command: "run",
  name: "id",
  instructions: "prompt",
  allowedTools: "tools",
  completionPromise: "promise",
  timeout: "iterationTimeout",
  phases: "steps",
  roles: "steps",
};

/** Checks and converts a map's values. Prompts, steps and vars come back as they are, for the caller to read. */
export function readFields(fields: FieldTable, data: unknown, path: KeyPath, what: string, reading: FieldContext) {
  const { where } = reading;
  const names = Object.keys(fields);
  if (!isRecord(data)) refuseValue(data ?? "", `${where(path)}: ${what}`, `lines of "key: value"`);
  const values: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(data)) {
    // Editors take a file's schema from this key.
    if (value === undefined || (key === "$schema" && path.length === 0)) continue;
    const name = findKey(key, names);
    const kind = name && fields[name]?.[0];
    if (!kind) throw unknownKey(key, names, `${where([...path, key])}: ${what}`);
    if (name in values) throw new UsageError(`${where([...path, key])}: ${name} is set twice. Keep one.`);
    values[name] = readValue(kind, value ?? "", [...path, key], reading);
  }
  return values;
}

export function unknownKey(key: string, names: readonly string[], subject: string): UsageError {
  const other = OTHER_NAMES[findKey(key, Object.keys(OTHER_NAMES)) ?? ""] ?? "";
  const fix = names.includes(other)
    ? ` Did you mean ${other}?`
    : names.includes("defaults") && findKey(key, Object.keys(DEFAULTS))
      ? ' Put it under "defaults".'
      : didYouMean(key, names) || ` Its keys are ${names.join(", ")}.`;
  return new UsageError(`${subject} has the unknown key "${abbreviate(key, 60)}".${fix}`);
}

function readValue(kind: FieldKind, value: unknown, path: KeyPath, reading: FieldContext): unknown {
  const label = `${reading.where(path)}: ${abbreviate(String(path.at(-1)), 60)}`;
  const fill = (item: unknown): unknown =>
    typeof item === "string" ? reading.variables.fill(item, false, (text) => reading.where(path, text)) : item;
  switch (kind) {
    case "steps":
      return Array.isArray(value) && value.length > 0 ? value : refuseValue(value, label, "a list of steps");
    case "vars":
      return value;
    case "prompt":
      return parsePlainValue("text", value, label);
    case "promise":
      return value === false || value === "false" ? false : parsePlainValue("text", fill(value), label);
    case "defaults":
      return readFields(DEFAULTS, value, path, "defaults", reading);
    case "gate": {
      const gate = isRecord(value)
        ? readFields(GATE, value, path, "a gate", reading)
        : { command: readValue("text", value, path, reading) };
      if (!gate.command) throw new UsageError(`${label} has no command. Give one, such as "command: make ready".`);
      return { onFail: "skip", ...gate };
    }
    case "map":
    case "options": {
      if (!isRecord(value)) refuseValue(value, label, `lines of "key: value"`);
      if (Object.keys(value).length > MAX_ITEMS) throw tooMany(label);
      const entries = Object.entries(value).map(([key, item]) => {
        const typed = kind === "options" ? asScalar(item) : undefined;
        return [fill(key), typed ?? readValue("text", item ?? "", [...path, key], reading)];
      });
      return Object.fromEntries(entries);
    }
    default:
      if (Array.isArray(value) && value.length > MAX_ITEMS) throw tooMany(label);
      return parsePlainValue(kind, Array.isArray(value) ? value.map(fill) : fill(value), label);
  }
}

const MAX_ITEMS = 200;

function tooMany(label: string): UsageError {
  return new UsageError(`${label} has more than ${MAX_ITEMS} items. Shorten it.`);
}

/** A file gives every value as text. */
function asScalar(value: unknown): number | boolean | undefined {
  if (typeof value === "number" || typeof value === "boolean") return value;
  if (value === "true" || value === "false") return value === "true";
  return typeof value === "string" && /^(?:0|[1-9]\d{0,14})$/.test(value) ? Number(value) : undefined;
}
