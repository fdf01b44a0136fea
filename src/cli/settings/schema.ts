// The JSON Schema that editors use, from the same table as the reader.
import { PROVIDER_NAMES } from "../../../providers/services.js";
import type { OptionKind, OptionRow } from "../../options/contract.js";
import { flagName, OPTIONS } from "../../options/table.js";
import { FILE_OPTIONS } from "./file.js";
import { CAP_ROWS, QUEUE_FLAG, WORKER_SETTINGS } from "./queue-table.js";

type Schema = Record<string, unknown>;

const TEXT = { type: ["string", "number", "boolean"], minLength: 1 };
const RATE = { type: "number", minimum: 0 };

export function settingsSchema(): Schema {
  const properties = Object.fromEntries(
    FILE_OPTIONS.flatMap((name) => {
      const { kind, help, default: usual } = OPTIONS[name];
      const examples = name === "provider" ? PROVIDER_NAMES : undefined;
      const schema = { description: help, default: usual, examples, ...schemaOf(kind) };
      // The flag's spelling is accepted too, but editors should offer each setting once.
      return [
        [flagName(name), { ...schema, doNotSuggest: true }],
        [name, schema],
      ];
    }),
  );
  const profiles = {
    description: "Named sets of settings, chosen with --profile",
    type: "object",
    additionalProperties: { type: "object", properties, additionalProperties: false },
  };
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "agentloop settings",
    type: "object",
    properties: { ...properties, profiles, ...queueProperties(properties) },
    additionalProperties: false,
  };
}

function queueProperties(ofRun: Schema): Schema {
  const mapOf = (properties: Schema): Schema => ({ type: "object", properties, additionalProperties: false });
  const rowsOf = (rows: Readonly<Record<string, OptionRow>>): Schema =>
    mapOf(
      Object.fromEntries(
        Object.entries(rows).map(([name, { kind, help }]) => [name, { description: help, ...schemaOf(kind) }]),
      ),
    );
  const project = mapOf({ repository: TEXT, base: TEXT, defaults: mapOf(ofRun), caps: rowsOf(CAP_ROWS) });
  return {
    queue: { description: QUEUE_FLAG.help, type: "string" },
    projects: {
      description: "The repositories that jobs can name, each a path or a git URL",
      type: "object",
      additionalProperties: { anyOf: [TEXT, { ...project, required: ["repository"] }] },
    },
    worker: rowsOf(WORKER_SETTINGS),
  };
}

function schemaOf(kind: OptionKind): Schema {
  switch (kind) {
    case "text":
    case "name":
      return TEXT;
    case "switch":
      return { anyOf: [{ type: "boolean" }, { enum: ["yes", "no", "on", "off"] }] };
    case "list":
      return { anyOf: [TEXT, { type: "array", items: TEXT }] };
    case "limit":
    case "count":
      return { type: "integer", minimum: kind === "count" ? 1 : 0 };
    case "usd":
      return {
        anyOf: [
          { type: "number", exclusiveMinimum: 0 },
          { type: "string", pattern: "^\\$[\\d.]+$" },
        ],
      };
    case "pause":
    case "duration":
      return { anyOf: [RATE, { type: "string", pattern: "^\\.?\\d[\\d. a-zA-Z]*$" }] };
    case "clock":
      return { type: "string", pattern: "^([01]?\\d|2[0-3]):[0-5]\\d$" };
    case "headers":
    case "pairs":
      return { anyOf: [{ type: "object", additionalProperties: TEXT }, schemaOf("list")] };
    case "servers": {
      const map = { type: "object", additionalProperties: { type: TEXT.type } };
      const [type, args] = [{ enum: ["stdio", "http", "sse"] }, { type: "array", items: { type: TEXT.type } }];
      const [timeout, disabled] = [schemaOf("duration"), schemaOf("switch")];
      const properties = { type, command: TEXT, args, env: map, cwd: TEXT, url: TEXT, headers: map, timeout, disabled };
      return { type: "object", additionalProperties: { type: "object", properties } };
    }
    case "prices": {
      const properties = { input: RATE, output: RATE, cacheRead: RATE, cacheWrite: RATE };
      const price = { type: "object", properties, required: ["input", "output"], additionalProperties: false };
      return { type: "object", additionalProperties: price };
    }
    default:
      return { enum: kind satisfies readonly string[] };
  }
}
