import type { Json, ToolDescription } from "../../../providers/contract.js";
import { isObject, type JsonObject } from "../../../providers/json.js";
import { renderPrompt } from "../../prompts.js";
import { parametersOf, requiredOf } from "./arguments.js";

/** The part of the system prompt that teaches the protocol. The same tools always give the same bytes. */
export function describeProtocol(tools: readonly ToolDescription[]): string {
  return renderPrompt("text-protocol", { tools: tools.map(describeTool).join("\n\n") });
}

/** Each tool is shown as a call of its own: given one general pattern, a small model copies its placeholders. */
export function describeTool(tool: ToolDescription): string {
  const parameters = Object.entries(parametersOf(tool));
  const required = requiredOf(tool);
  const shown = parameters.filter(([name], index) => (required.length ? required.includes(name) : index === 0));
  const optional = parameters.filter(([name]) => !required.includes(name));
  const { $defs, definitions = $defs } = isObject(tool.parameters) ? tool.parameters : {};
  const lines = [
    tool.description,
    `<tool name="${tool.name}">${shown.map(writeTag).join("")}</tool>`,
    optional.length > 0 && `Optional: ${optional.map(writeTag).join(" ")}`,
    ...parameters.map(describeArgument),
    definitions && `Definitions: ${JSON.stringify(definitions)}`,
  ];
  return lines.filter(Boolean).join("\n");
}

function writeTag([name, schema]: [string, Json]): string {
  return `<${name}>${placeholder(isObject(schema) ? schema : {})}</${name}>`;
}

function placeholder(schema: JsonObject): string {
  if (Array.isArray(schema.enum)) return schema.enum.join("|");
  if (schema.type === "string") return "";
  if (schema.type === "boolean") return "true|false";
  return schema.type === "integer" || schema.type === "number" ? "number" : "JSON";
}

function describeArgument([name, schema]: [string, Json]): string {
  const { description, ...shape } = isObject(schema) ? schema : {};
  const notes = [description, placeholder(shape) === "JSON" && JSON.stringify(shape)].filter(Boolean);
  return notes.length > 0 ? `${name}: ${notes.join(" ")}` : "";
}
