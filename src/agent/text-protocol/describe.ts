import template from "#system-prompts/text-protocol.md";
import type { Json, ToolDescription } from "../../../providers/contract.js";
import { fill } from "../template.js";
import { parametersOf } from "./arguments.js";
import { isObject } from "./call.js";

/** The part of the system prompt that teaches the protocol. The same tools always give the same bytes. */
export function describeProtocol(tools: readonly ToolDescription[]): string {
  return fill(template, { tools: tools.map(describeTool).join("\n\n") });
}

function describeTool(tool: ToolDescription): string {
  const { required, $defs, definitions } = isObject(tool.parameters) ? tool.parameters : {};
  const lines = Object.entries(parametersOf(tool)).map(([name, schema]) =>
    describeArgument(name, schema, Array.isArray(required) && required.includes(name)),
  );
  const shared = $defs ?? definitions;
  if (shared) lines.push(`Definitions: ${JSON.stringify(shared)}`);
  return [`${tool.name}: ${tool.description}`, ...lines].join("\n");
}

function describeArgument(name: string, schema: Json, isRequired: boolean): string {
  const { description, ...shape } = isObject(schema) ? schema : {};
  const notes = [describeType(shape), isRequired ? "" : "optional"].filter(Boolean).join(", ");
  return `- <${name}>${notes && ` (${notes})`}${description ? ` ${description}` : ""}`;
}

function describeType(shape: Record<string, Json>): string {
  if (Array.isArray(shape.enum)) return shape.enum.join(" | ");
  if (shape.type === "string") return "";
  if (shape.type === "boolean") return "true | false";
  if (shape.type === "integer" || shape.type === "number") return shape.type;
  return `JSON matching ${JSON.stringify(shape)}`;
}
