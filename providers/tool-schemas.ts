import type { Json, ToolDescription } from "./contract.js";
import { isObject, type JsonObject } from "./json.js";

const HOLDS_SCHEMAS = ["items", "prefixItems", "additionalProperties", "anyOf", "oneOf", "allOf", "not", "contains"];
const NAMES_SCHEMAS = ["properties", "patternProperties", "$defs", "definitions"];

/**
 * One schema that a service dislikes has the whole request refused. Anthropic takes draft 2020-12 only, which zod 3 and
 * many MCP servers do not write, and OpenAI wants `items` on every array. Tools check their own arguments.
 */
export function withPortableSchema(tool: ToolDescription): ToolDescription {
  return { ...tool, parameters: portable(tool.parameters) };
}

function portable(given: Json): Json {
  if (Array.isArray(given)) return given.map(portable);
  if (!isObject(given)) return given;
  const schema = inNewestDraft(given);
  if ([schema.type].flat().includes("array") && !isObject(schema.items)) {
    if (schema.items === false) schema.maxItems ??= Array.isArray(schema.prefixItems) ? schema.prefixItems.length : 0;
    schema.items = {};
  }
  for (const [key, value] of Object.entries(schema)) {
    if (HOLDS_SCHEMAS.includes(key)) schema[key] = portable(value);
    else if (NAMES_SCHEMAS.includes(key) && isObject(value))
      schema[key] = Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, portable(inner)]));
  }
  return schema;
}

function inNewestDraft({ $schema, additionalItems, ...schema }: JsonObject): JsonObject {
  if (Array.isArray(schema.items)) Object.assign(schema, { prefixItems: schema.items, items: additionalItems ?? {} });
  if (typeof schema.required === "boolean") delete schema.required;
  for (const [flag, bound] of [
    ["exclusiveMinimum", "minimum"],
    ["exclusiveMaximum", "maximum"],
  ] as const) {
    if (typeof schema[flag] !== "boolean") continue;
    if (schema[flag] && schema[bound] !== undefined) schema[flag] = schema[bound];
    else delete schema[flag];
  }
  return schema;
}
