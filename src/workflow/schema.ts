// The JSON Schema that editors use, from the same tables as the reader.
import {
  DEFAULTS,
  type FieldKind,
  type FieldTable,
  GATE,
  KIND_KEYS,
  STEP_FIELDS,
  VARIABLE,
  WORKFLOW,
} from "./fields.js";

type Schema = Record<string, unknown>;

const TEXT = { type: "string", minLength: 1 };
const SCALAR = { type: ["string", "number", "boolean"] };
/** A variable may stand for a value of any kind. */
const VARIABLE_USE = { type: "string", pattern: "\\{\\{ *\\w+ *\\}\\}" };

export function workflowSchema(): Schema {
  const steps = Object.entries(KIND_KEYS).map(([key, kind]) => {
    const own = Object.entries(STEP_FIELDS[kind]).filter(([name]) => name === key || !(name in KIND_KEYS));
    return { title: `A step with ${key}`, ...objectOf(Object.fromEntries(own), ["id", key]) };
  });
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "agentloop workflow",
    ...objectOf({ $schema: ["text", "This schema's path, for editors"], ...WORKFLOW }, ["steps"]),
    definitions: { step: { anyOf: steps } },
  };
}

function objectOf(fields: FieldTable, required: string[] = []): Schema {
  const properties = Object.entries(fields).map(([key, [kind, description]]) => [
    key,
    { description, ...schemaOf(kind) },
  ]);
  return { type: "object", properties: Object.fromEntries(properties), required, additionalProperties: false };
}

function schemaOf(kind: FieldKind): Schema {
  const orVariable = (...shapes: Schema[]): Schema => ({ anyOf: [...shapes, VARIABLE_USE] });
  switch (kind) {
    case "text":
    case "promise":
      return SCALAR;
    case "prompt":
      return TEXT;
    case "switch":
      return orVariable({ type: "boolean" });
    case "list":
      return { anyOf: [SCALAR, { type: "array", items: SCALAR }] };
    case "limit":
    case "count":
      return orVariable({ type: "integer", minimum: kind === "count" ? 1 : 0 });
    case "usd":
      return orVariable({ type: "number", exclusiveMinimum: 0 }, { type: "string", pattern: "^\\$[\\d.]+$" });
    case "pause":
    case "duration":
      return orVariable({ type: "number", minimum: 0 }, { type: "string", pattern: "^\\.?\\d[\\d. a-zA-Z]*$" });
    case "map":
    case "options":
      return { type: "object", additionalProperties: SCALAR };
    case "gate":
      return { anyOf: [SCALAR, objectOf(GATE, ["command"])] };
    case "defaults":
      return objectOf(DEFAULTS);
    case "vars":
      return { type: "object", additionalProperties: { anyOf: [SCALAR, { type: "null" }, objectOf(VARIABLE)] } };
    case "steps":
      return { type: "array", minItems: 1, items: { $ref: "#/definitions/step" } };
    default:
      // Without quotes, YAML makes a number of a choice such as "1".
      return orVariable({ enum: kind.flatMap((choice) => (/^\d+$/.test(choice) ? [Number(choice), choice] : choice)) });
  }
}
