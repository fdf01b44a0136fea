import type { Json } from "./contract.js";
import { shorten } from "./text/excerpt.js";

type JsonObject = { [key: string]: Json };

export interface ArgumentIssue {
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

const NUMBER = /^-?\d+(\.\d+)?$/;
const SHOWN_ISSUES = 8;
const SHOWN_CHARACTERS = 60;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Mends what weak models get wrong but clearly mean: null for an absent optional, "5" for 5, "true" for true. */
export function repairArguments(value: Json, schema: Json | undefined): Json {
  if (!isObject(schema)) return value;
  if (typeof value === "string") return fromText(value, schema);
  if (Array.isArray(value)) return value.map((item) => repairArguments(item, child(schema, 0)));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value)
      .filter(([key, item]) => item !== null || acceptsNull(schema, key))
      .map(([key, item]) => [key, repairArguments(item, child(schema, key))]),
  );
}

function fromText(text: string, schema: JsonObject): Json {
  const types = typesOf(schema);
  if (types.includes("string")) return text;
  const word = text.trim().toLowerCase();
  if (types.includes("boolean") && (word === "true" || word === "false")) return word === "true";
  if ((types.includes("number") || types.includes("integer")) && NUMBER.test(word)) return Number(word);
  if (!types.includes("array") && !types.includes("object")) return text;
  try {
    const parsed: Json = JSON.parse(text);
    return typeof parsed === "object" ? repairArguments(parsed, schema) : text;
  } catch {
    return text;
  }
}

function acceptsNull(parent: JsonObject, key: string): boolean {
  const schema = child(parent, key);
  if (schema === undefined) return false;
  const types = typesOf(schema);
  return types.length === 0 || types.includes("null") || isRequired(parent, key);
}

function isRequired(schema: JsonObject, key: string): boolean {
  return Array.isArray(schema.required) && schema.required.includes(key);
}

function variants(schema: Json | undefined): JsonObject[] {
  if (!isObject(schema)) return [];
  const choices = schema.anyOf ?? schema.oneOf;
  return Array.isArray(choices) ? choices.flatMap(variants) : [schema];
}

/** Empty when the schema takes anything. */
function typesOf(schema: Json | undefined): string[] {
  return variants(schema).flatMap(({ type }) => [type].flat().filter((name) => typeof name === "string"));
}

function child(schema: Json | undefined, key: PropertyKey): Json | undefined {
  for (const { properties, items, additionalProperties } of variants(schema)) {
    if (typeof key === "number" && items) return items;
    if (isObject(properties) && Object.hasOwn(properties, key)) return properties[String(key)];
    if (isObject(additionalProperties)) return additionalProperties;
  }
  return undefined;
}

export function unknownArguments(input: Json, schema: JsonObject): ArgumentIssue[] {
  if (!isObject(input)) return [];
  return Object.keys(input)
    .filter((key) => child(schema, key) === undefined)
    .map((key) => ({ path: [key], message: "no such argument" }));
}

/** Says which arguments are wrong and lists the right ones. */
export function explainIssues(name: string, issues: readonly ArgumentIssue[], input: Json, schema: JsonObject): string {
  const signature = Object.entries(isObject(schema.properties) ? schema.properties : {})
    .map(([key, property]) => `${key}${isRequired(schema, key) ? "" : "?"}: ${expectation(property)}`)
    .join(", ");
  return [
    `Invalid arguments for ${name}; nothing was done.`,
    ...issues.slice(0, SHOWN_ISSUES).map((issue) => `- ${explainIssue(issue, input, schema)}`),
    `It takes { ${signature} }.`,
  ].join("\n");
}

function explainIssue({ path, message }: ArgumentIssue, input: Json, schema: Json): string {
  const field = shorten(path.map(String).join("."), SHOWN_CHARACTERS) || "arguments";
  const expected = expectation(path.reduce<Json | undefined>(child, schema));
  const given = path.reduce<unknown>((value, key) => Object(value)[key], input);
  if (given === undefined && /^(Invalid|Required)/.test(message)) return `${field}: missing; expected ${expected}`;
  // zod/mini has no wording of its own, but takes the one that the caller's zod has loaded.
  if (/^Invalid input(?:: expected \w+, received \w+)?$/.test(message))
    return `${field}: expected ${expected}, got ${shorten(JSON.stringify(given), SHOWN_CHARACTERS)}`;
  return `${field}: ${message}`;
}

function expectation(schema: Json | undefined): string {
  const described = variants(schema).map((variant) => {
    if (Array.isArray(variant.enum)) return variant.enum.map((choice) => JSON.stringify(choice)).join(" | ");
    const bounds = ["minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum", "minLength", "maxLength", "pattern"]
      .filter((bound) => variant[bound] !== undefined)
      .map((bound) => `${bound} ${variant[bound]}`);
    return `${typesOf(variant).join(" | ") || "any"}${bounds.length > 0 ? ` (${bounds.join(", ")})` : ""}`;
  });
  return described.join(" | ") || "any";
}
