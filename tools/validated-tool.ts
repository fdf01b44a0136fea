import { type ArgumentIssue, explainIssues, isObject, repairArguments, unknownArguments } from "./arguments.js";
import type { Json, Tool, ToolContext, ToolResult } from "./contract.js";

/** The part of a schema that zod 3, zod 4 and zod/mini have in common. */
export interface InputSchema<Input = unknown> {
  safeParseAsync(
    data: unknown,
  ): Promise<{ success: true; data: Input } | { success: false; error: { issues: readonly ArgumentIssue[] } }>;
}

export interface ToolSpec<Input, Output = ToolResult> {
  name: string;
  description: string;
  input: InputSchema<Input>;
  /** Read-only calls of one turn run together; the others run in order. */
  readOnly?: boolean;
  execute(input: Input, context: ToolContext): Output | Promise<Output>;
}

/** A tool that runs `execute` only on arguments that pass its schema, and explains those that do not. */
export function validatedTool<Input>(
  spec: ToolSpec<Input>,
  jsonSchema: unknown,
  unknownKeys: "refuse" | "leave to schema",
  unlisted: readonly string[] = [],
): Tool {
  const { name, description, readOnly } = spec;
  const parameters: Json = JSON.parse(JSON.stringify(jsonSchema, withoutNoise));
  if (!isObject(parameters) || parameters.type !== "object") {
    throw new TypeError(`The input of tool "${name}" must be an object schema, such as z.object({ id: z.string() }).`);
  }
  delete parameters.$schema;
  const accepted = structuredClone(parameters);
  for (const key of unlisted) if (isObject(parameters.properties)) delete parameters.properties[key];
  return {
    name,
    description,
    parameters,
    ...(readOnly && { readOnly }),
    async call(given, context) {
      const input = repairArguments(given ?? {}, accepted);
      const parsed = await spec.input.safeParseAsync(input);
      const issues = [
        ...(parsed.success ? [] : parsed.error.issues),
        ...(unknownKeys === "refuse" ? unknownArguments(input, accepted) : []),
      ];
      if (parsed.success && issues.length === 0) return spec.execute(parsed.data, context);
      return { text: explainIssues(name, issues, input, parameters), isError: true };
    },
  };
}

/** zod 4 bounds every integer by the safe range, which costs tokens and tells the model nothing. */
function withoutNoise(key: string, value: unknown): unknown {
  const isSafeBound =
    (key === "maximum" && value === Number.MAX_SAFE_INTEGER) ||
    (key === "minimum" && value === Number.MIN_SAFE_INTEGER);
  return isSafeBound ? undefined : value;
}
