import type { Json, ToolDescription } from "../../../providers/contract.js";
import { isObject, type JsonObject, parseJson } from "../../../providers/json.js";
import { dialectOf, ownName } from "../../../tools/calls/aliases.js";

export function parametersOf(tool: ToolDescription | undefined): JsonObject {
  const schema = tool?.parameters;
  return isObject(schema) && isObject(schema.properties) ? schema.properties : {};
}

export function requiredOf({ parameters }: ToolDescription): string[] {
  return isObject(parameters) && Array.isArray(parameters.required) ? parameters.required.map(String) : [];
}

/** Types the raw text of each argument by the tool's schema. What does not fit stays text, for validation to refuse. */
export function typedInput(
  raw: ReadonlyMap<string, string>,
  tool: ToolDescription | undefined,
  { exact = false } = {},
): JsonObject {
  const parameters = parametersOf(tool);
  const entries: [string, Json][] = [];
  for (const [given, text] of raw) {
    const name = Object.hasOwn(parameters, given) ? given : ownName(dialectOf(tool?.name ?? ""), given);
    const types = typesOf(parameters[name], tool?.parameters);
    const takesText = types.length === 0 || types.includes("string");
    // Small models write out every argument and leave the unused ones empty.
    if (!takesText && text.trim() === "") continue;
    const value = types.length === 1 && takesText ? undefined : jsonValue(text);
    const fits = value !== undefined && typeof value !== "string" && (!types.length || types.includes(typeOf(value)));
    entries.push([given, fits ? value : exact && name !== "path" ? text : textValue(name, text)]);
  }
  return Object.fromEntries(entries);
}

function jsonValue(text: string): Json | undefined {
  return parseJson(/^\s*(true|false)\s*$/i.test(text) ? text.toLowerCase() : text);
}

/**
 * The rule for newlines. A value that starts on the line of its opening tag is exact. One that starts on the next line
 * is a block: the line break after the opening tag is layout, and so is the one before the closing tag, with that
 * tag's indentation. Two names differ: `content` is a whole file and keeps its ending, and `path` is trimmed.
 */
function textValue(name: string, text: string): string {
  if (name === "path") return text.trim();
  const opening = /^\r?\n/.exec(text);
  if (!opening) return text;
  const closing = name === "content" ? null : /\r?\n[ \t]*$/.exec(text);
  return text.slice(opening[0].length, closing?.index);
}

/** The text between an argument's tags that reads back as `value`. */
export function writeValue(name: string, value: Json): string {
  if (typeof value !== "string") return JSON.stringify(value);
  if (!/^\r?\n/.test(value)) return value;
  return name === "content" ? `\n${value}` : `\n${value}\n`;
}

function typeOf(value: Json): string {
  if (value === null) return "null";
  return Array.isArray(value) ? "array" : typeof value;
}

/** The JSON types that a schema allows; none if it does not say. */
function typesOf(schema: Json | undefined, root: Json | undefined, seen = new Set<Json>()): string[] {
  if (!isObject(schema) || seen.has(schema)) return [];
  seen.add(schema);
  if (schema.type) return [schema.type].flat().map((type) => (type === "integer" ? "number" : String(type)));
  if (Array.isArray(schema.enum)) return schema.enum.map(typeOf);
  if (schema.const !== undefined) return [typeOf(schema.const)];
  if (typeof schema.$ref === "string") return typesOf(resolve(schema.$ref, root), root, seen);
  return [schema.anyOf, schema.oneOf, schema.allOf].flat().flatMap((option) => typesOf(option, root, seen));
}

function resolve(pointer: string, root: Json | undefined): Json | undefined {
  const keys = pointer.split("/").slice(1);
  return keys.reduce((schema, key) => (isObject(schema) ? schema[key] : undefined), root);
}
