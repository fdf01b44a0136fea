import { type $ZodType, toJSONSchema } from "zod/v4/core";
import { ignoreOverride, zodToJsonSchema } from "zod-to-json-schema";
import type { Image, Tool, ToolResult } from "./contract.js";
import { type InputSchema, type ToolSpec, validatedTool } from "./validated-tool.js";

/** The names that every provider accepts. */
const TOOL_NAME = /^[A-Za-z_][\w-]{0,63}$/;

/**
 * Builds a tool from an object schema of zod 3, zod 4 or zod/mini. `execute` gets validated input, and may return a
 * string, a `ToolResult` or any other value, which the model gets as JSON.
 */
export function defineTool<Input>(spec: ToolSpec<Input, unknown>): Tool {
  const { name, description, input } = spec;
  if (typeof name !== "string" || !TOOL_NAME.test(name)) {
    throw new TypeError(
      `A tool's name must be 1 to 64 letters, digits, "_" or "-", and start with a letter or "_". Got ${JSON.stringify(name)}.`,
    );
  }
  if (typeof description !== "string") throw new TypeError(`Tool "${name}" needs a description.`);
  if (typeof spec.execute !== "function") throw new TypeError(`Tool "${name}" needs an execute function.`);
  return validatedTool(
    { ...spec, execute: async (parsed, context) => toResult(await spec.execute(parsed, context)) },
    jsonSchemaOf(name, input),
    "leave to schema",
  );
}

function jsonSchemaOf(name: string, input: InputSchema): unknown {
  if (typeof input?.safeParseAsync !== "function") {
    throw new TypeError(`The input of tool "${name}" must be a zod schema, such as z.object({ id: z.string() }).`);
  }
  try {
    // zod-to-json-schema gives an empty schema for zod 4, without complaint.
    if ("_zod" in input) return toJSONSchema(input as unknown as $ZodType, { io: "input" });
    return zodToJsonSchema(input as Parameters<typeof zodToJsonSchema>[0], {
      // Shared parts are written out, since some providers refuse references.
      $refStrategy: "none",
      pipeStrategy: "input",
      // Where a schema contains itself anything is allowed; left to the library, that would also print a warning.
      override: (_definition, { currentPath }, seen) =>
        seen && seen.path.length < currentPath.length && seen.path.every((key, index) => key === currentPath[index])
          ? {}
          : ignoreOverride,
    });
  } catch (cause) {
    throw new TypeError(`The input of tool "${name}" has no JSON Schema: ${(cause as Error).message}`, { cause });
  }
}

function toResult(value: unknown): ToolResult {
  if (typeof value === "string") return { text: value };
  return isToolResult(value) ? value : { text: JSON.stringify(value) ?? "(no output)" };
}

/** Data that merely has a `text` among its fields is not one. */
function isToolResult(value: unknown): value is ToolResult {
  const { text, isError, images = [], ...others } = Object(value);
  const isImage = (image: Partial<Image> | null): boolean =>
    /^image\/(?:png|jpeg)$/.test(image?.mediaType ?? "") && typeof image?.data === "string";
  if (!Array.isArray(images) || !images.every(isImage)) return false;
  return typeof text === "string" && typeof (isError ?? false) === "boolean" && Object.keys(others).length === 0;
}
